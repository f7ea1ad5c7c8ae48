"use strict";
const calculator = document.getElementById("calculator");
const { bars, words, currency, has_round_trip } = JSON.parse(calculator.querySelector("script").textContent);
const [grams, paid, outcome, basis] = ["grams", "paid", "outcome", "basis"].map((id) => document.getElementById(id));
const MULTIPLES = { "": 1, rb: 1e3, ribu: 1e3, k: 1e3, jt: 1e6, juta: 1e6, m: 1e6, million: 1e6 };
// Outside these shares of today's price, a price is probably for a gram, or has lost its thousands.
const LEAST_SHARE = 1 / 8, MOST_SHARE = 3;

const number = (value, options) => value.toLocaleString(document.documentElement.lang, options);
const rupiah = (amount) => currency + number(amount);

// Either mark may group thousands or begin decimals. Of two readings, the nearer to `near` is meant.
function readPrice(typed, near) {
  const [, digits, ending] = typed.toLowerCase().replace(/\s|^\s*rp\.?|[.,]-\s*$/g, "").match(/^([\d.,]*)(.*)$/);
  const distance = (price) => Math.abs(Math.log(price / near));
  return [[".", ","], [",", "."]]
    .filter(([point, group]) => RegExp(`^(\\d+|\\d{1,3}([${group}]\\d{3})+)([${point}]\\d*)?$`).test(digits))
    .map(([point, group]) => Math.round(digits.replaceAll(group, "").replace(point, ".") * MULTIPLES[ending]))
    .filter((price) => price > 0)
    .sort((one, other) => distance(one) - distance(other))[0];
}

function describeOutcome(bar) {
  const isTyped = paid.value.trim() !== "";
  if (bar.to_receive === null || !(isTyped || has_round_trip)) return [];
  const cost = isTyped ? readPrice(paid.value, bar.to_pay) : bar.to_pay;
  if (!cost) return [words.unreadable];
  const gain = bar.to_receive - cost;
  const sign = gain < 0 ? "−" : "+";
  const share = number(Math.abs(gain / cost), { style: "percent", minimumFractionDigits: 1 });
  const figure = document.createElement("b");
  figure.textContent = `${sign}${rupiah(Math.abs(gain))} (${sign}${share})`;
  const isFar = cost < LEAST_SHARE * bar.to_pay || cost > MOST_SHARE * bar.to_pay;
  return [!isTyped ? words.round_trip : gain < 0 ? words.loss : words.gain, figure, isFar ? words.far : ""];
}

function calculate() {
  const bar = bars[grams.selectedIndex];
  for (const cell of calculator.querySelectorAll("[data-figure]")) cell.textContent = rupiah(bar[cell.dataset.figure]);
  basis.textContent = bar.basis in words ? `(${words[bar.basis]})` : "";
  outcome.replaceChildren(...describeOutcome(bar));
}

// Where no script runs, the table of every weight stands in for the calculator.
for (const part of calculator.querySelectorAll("[hidden]")) part.hidden = false;
calculator.querySelector("details").open = false;
calculator.addEventListener("input", calculate);
// Going back to the page restores the fields, after this script has run.
addEventListener("pageshow", calculate);
calculate();
