"use strict";
// The page's data, and words and numbers as its language writes them.
const byId = (id) => document.getElementById(id);
const { words, currency, saver } = JSON.parse(byId("data").textContent);

const say = (key, values) => words[key].replace(/{(\w+)}/g, (_, name) => values[name]);
const number = (value, options) => value.toLocaleString(document.documentElement.lang, options);
const rupiah = (amount) => currency + number(amount);
const sayWeight = (grams) => `${number(grams, { maximumFractionDigits: 6 })} g`;

function sayDay(day) {
  const [year, month, date] = day.split("-").map(Number);
  return `${date} ${words.months.split(" ")[month - 1]} ${year}`;
}

function sayGain(gain, cost) {
  const sign = gain < 0 ? "−" : "+";
  const share = number(Math.abs(gain / cost), { style: "percent", minimumFractionDigits: 1 });
  return sign + rupiah(Math.abs(gain)) + (cost ? ` (${sign}${share})` : "");
}

// A string among the children becomes text, and never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const button = (key, onclick) => element("button", { type: "button", className: "choice", onclick }, words[key]);
