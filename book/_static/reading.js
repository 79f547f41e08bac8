// Links that land on what they name, whole tables in print, and downloads from a book on disk.

function unfoldTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  return target;
}

function land() {
  unfoldTarget()?.scrollIntoView({ behavior: "instant" });
}

// After Back or a reload, the browser can find the reader's place only if the fold is open again.
addEventListener("DOMContentLoaded", unfoldTarget);
addEventListener("hashchange", land);
// Pictures, formulas and live figures above the target all move it. Going back keeps its own place.
addEventListener("load", async () => {
  if (performance.getEntriesByType("navigation")[0]?.type !== "navigate") return;
  await window.MathJax?.startup?.promise;
  requestAnimationFrame(land);
});

let restoreScreen = () => {};
addEventListener("beforeprint", () => {
  const page = document.documentElement.dataset;
  const theme = page.theme;
  // Tables and proofs are printed. Code and answers stay as the reader left them.
  const folds = [...document.querySelectorAll("article details:not([open], .hide, .answer, .install)")];
  folds.forEach((fold) => (fold.open = true));
  page.theme = "light";
  restoreScreen = () => {
    folds.forEach((fold) => (fold.open = false));
    page.theme = theme;
  };
});
addEventListener("afterprint", () => restoreScreen());

// The build writes a script beside each source, which calls this.
function saveSource(name, base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const link = document.createElement("a");
  Object.assign(link, { download: name, href: URL.createObjectURL(new Blob([bytes])) }).click();
}

addEventListener("click", (event) => {
  const button = event.target.closest("a.btn-download-source-button");
  if (!button || location.protocol !== "file:") return;
  event.preventDefault();
  document.head.append(Object.assign(document.createElement("script"), { src: `${button.href}.js` }));
});
