function filterLedger(ledger) {
  const menus = [...ledger.querySelectorAll("select")];
  const rows = [...ledger.querySelectorAll("tbody tr")];
  const filter = () => {
    for (const row of rows) row.hidden = menus.some(({ value }, i) => value && row.cells[i].textContent !== value);
    const count = rows.filter((row) => !row.hidden).length;
    ledger.querySelector("[role=status]").textContent = `${count.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows`;
  };
  ledger.addEventListener("change", filter);
  filter();
}

// What scrolls sideways must be reachable from the keyboard.
function letKeysScroll() {
  for (const box of document.querySelectorAll(".text_html, .bd-article pre, .pst-scrollable-table-container")) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".epikit-ledger").forEach(filterLedger);
  // The theme's arrows that open a part of the contents have no name.
  for (const arrow of document.querySelectorAll(".bd-sidebar-primary summary")) arrow.ariaLabel = "Show or hide its pages";
});
addEventListener("load", letKeysScroll);
addEventListener("resize", letKeysScroll);
