"use strict";
// Only the reader's clock can tell that the runs have stopped, or that this is an old copy.
function showAge() {
  const STALE_AFTER_HOURS = 26;
  const banner = document.getElementById("stale");
  const hours = (Date.now() - Date.parse(document.querySelector("time").dateTime)) / 3.6e6;
  const [count, unit] = hours < 48 ? [hours, "hour"] : [hours / 24, "day"];
  const ago = new Intl.RelativeTimeFormat(document.documentElement.lang).format(-Math.floor(count), unit);
  banner.dataset.words ||= banner.textContent;
  banner.textContent = banner.dataset.words.replace("{}", ago);
  banner.hidden = hours < STALE_AFTER_HOURS;
}
showAge();
// A phone keeps a tab open for weeks.
document.addEventListener("visibilitychange", showAge);
