// Search for passages, and not for pages. The build writes PASSAGES, the prose of every page.

const MAX_HITS = 30;
const SNIPPET_REACH = 110; // characters on either side of the word
const SYMBOLS = { alpha: "α", beta: "β", gamma: "γ", delta: "δ", epsilon: "ε", kappa: "κ", lambda: "λ", sigma: "σ", to: "→", le: "≤", ge: "≥" };

// A snippet is plain text. A formula that plain text would get wrong is left out.
function withoutTeX(text) {
  return text.replace(/\\\((.*?)\\\)|\\\[(.*?)\\\]/g, (_, inline, display) => {
    const plain = (inline ?? display).replace(/\\([a-z]+)/g, (command, name) => SYMBOLS[name] ?? command);
    return /[\\{}^_]/.test(plain) ? "[formula]" : plain;
  });
}

// How closely a word may match, from the best: as it was typed, with another ending, or as the
// start of a longer word. The stem alone would not do, since "StARS" would then find "start".
function patternsOf(word, stems) {
  const escaped = word.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  // A number must match whole, so that "Table 3" is not found in "Table 30".
  if (/^\d+$/.test(word)) return Array(3).fill(`${escaped}(?!\\w|[.,]\\d)`);
  const stem = new Stemmer().stemWord(word);
  const forms = [escaped, ...[...stems.keys()].filter((form) => stems.get(form) === stem)].join("|");
  return [`${escaped}(?!\\w)`, `(?:${forms})(?!\\w)`, `(?:${forms}|${escaped}\\w+)(?!\\w)`];
}

function stemsOfTheBook() {
  const stemmer = new Stemmer();
  const words = new Set(PASSAGES.flatMap(({ text }) => text.toLowerCase().match(/\w+/g) ?? []));
  return new Map([...words].map((word) => [word, stemmer.stemWord(word)]));
}

// A passage defines a term that it sets in bold. A statement, or an entry of the glossary, counts
// double. A term may be followed by a gloss, as in "Theorem 1 (a fixed number of variables)."
function definitionIn({ kind, text, bold }, phrase) {
  const isTheTerm = (term) => new RegExp(`^${phrase}(?: \\(.*\\))?[.:]?$`, "i").test(term);
  if (kind === "dt" && !bold.length) return 2 * isTheTerm(text);
  if (kind === "statement" && isTheTerm(bold[0] ?? "")) return 2;
  return Number(bold.some(isTheTerm));
}

// A hit's merits are compared in turn, and a later one only settles a tie.
function hitIn(passage, next, [typed, inflected, extended]) {
  const text = withoutTeX(passage.text);
  const place = (pattern) => text.search(new RegExp(`(?<!\\w)${pattern}`, "i"));
  const hasAll = (patterns) => !patterns.map(place).includes(-1);
  const sideBySide = (patterns) => patterns.join("\\W+");
  if (!hasAll(extended)) return null;
  const phrase = place(sideBySide(extended));
  const merits = [
    definitionIn(passage, sideBySide(inflected)),
    place(sideBySide(typed)) >= 0,
    place(sideBySide(inflected)) >= 0,
    hasAll(typed),
    hasAll(inflected),
    phrase >= 0,
    phrase === 0 && passage.kind !== "tr", // as a title opens with what it is about
    phrase >= 0 && !/^(p|li|tr)$/.test(passage.kind),
  ];
  const places = [sideBySide(typed), sideBySide(extended), typed[0], extended[0]].map(place);
  const meaning = passage.kind === "dt" && next ? `: ${withoutTeX(next.text)}` : "";
  return { ...passage, text: text + meaning, merits, at: places.find((at) => at >= 0) };
}

function bestHits(query) {
  const words = query.toLowerCase().split(/\s+|(?<=\w)-(?=\w)/).filter(Boolean);
  if (!words.length) return [];
  const stems = stemsOfTheBook();
  const byWord = words.map((word) => patternsOf(word, stems));
  const byCloseness = [0, 1, 2].map((closeness) => byWord.map((patterns) => patterns[closeness]));
  const hits = PASSAGES.map((passage, at) => hitIn(passage, PASSAGES[at + 1], byCloseness)).filter(Boolean);
  const lead = (a, b) => a.merits.map((merit, at) => merit - b.merits[at]).find(Boolean) ?? 0;
  return hits.sort((a, b) => lead(b, a)).slice(0, MAX_HITS);
}

function snippetOf({ text, at }) {
  const [start, end] = [Math.max(0, at - SNIPPET_REACH), at + SNIPPET_REACH];
  return text
    .slice(start, end)
    .replace(/^\S*/, (cut) => (start > 0 ? "…" : cut))
    .replace(/\S*$/, (cut) => (end < text.length ? "…" : cut));
}

addEventListener("DOMContentLoaded", () => {
  const hits = bestHits(new URLSearchParams(location.search).get("q") ?? "");
  if (!hits.length) return; // the theme's own results stay: the pages that have all the words
  const element = (kind, properties) => Object.assign(document.createElement(kind), properties);
  const list = element("ul", { id: "passages", className: "search" });
  for (const hit of hits) {
    const link = element("a", { href: hit.link, textContent: hit.title });
    const snippet = element("p", { className: "context", textContent: snippetOf(hit) });
    list.appendChild(element("li")).append(link, snippet);
  }
  const pages = document.getElementById("search-results");
  pages.before(list);
  pages.hidden = true;
});
