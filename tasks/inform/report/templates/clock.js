"use strict";
// Only the reader's clock can tell that a day has passed, or that this is an old copy.
const HOUR_MS = 3.6e6;
const JAKARTA_OFFSET_MS = 7 * HOUR_MS;
const today = () => new Date(Date.now() + JAKARTA_OFFSET_MS).toISOString().slice(0, 10);
const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / (24 * HOUR_MS);
const addDays = (day, count) => new Date(Date.parse(day) + count * 24 * HOUR_MS).toISOString().slice(0, 10);

function fillBlank(element, text) {
  element.dataset.words ||= element.textContent;
  element.textContent = element.dataset.words.replace("{}", text);
}

function followClock() {
  const STALE_AFTER_HOURS = 26;
  const banner = document.getElementById("stale");
  const hours = (Date.now() - Date.parse(document.querySelector("time").dateTime)) / HOUR_MS;
  const [count, unit] = hours < 48 ? [hours, "hour"] : [hours / 24, "day"];
  fillBlank(banner, new Intl.RelativeTimeFormat(document.documentElement.lang).format(-Math.floor(count), unit));
  banner.hidden = hours < STALE_AFTER_HOURS;

  for (const price of document.querySelectorAll(".last")) {
    const ageDays = daysBetween(price.dataset.day, today());
    const [label, age] = price.querySelectorAll(".label, .age");
    label.textContent = ageDays === 0 ? label.dataset.today : label.dataset.other;
    fillBlank(age, ageDays);
    age.hidden = ageDays < 2;
  }
  for (const advice of document.querySelectorAll(".wait[data-until]")) {
    const isOver = Date.now() >= Date.parse(advice.dataset.until);
    advice.querySelector(".current").hidden = isOver;
    advice.querySelector(".over").hidden = !isOver;
  }
}
followClock();
// A phone keeps a tab open for weeks.
document.addEventListener("visibilitychange", followClock);
setInterval(followClock, 60_000);
