// What one Antam bar costs and fetches. Every figure but the gain comes priced in the page.
const calculator = byId("calculator");

function describeOutcome(bar, isInsisted) {
  const typed = byId("paid").value.trim();
  if (bar.to_receive === null || !(typed || saver.has_round_trip)) return [];
  const cost = typed ? readPrice(typed, bar.grams) : bar.to_pay;
  if (!cost) return [words.calc_unreadable];
  if (isImpossible(cost, bar.grams)) return [words.calc_far];
  const doubt = typed && !isInsisted && doubtPrice(cost, bar.grams);
  if (doubt) return [words[doubt], button("calc_insist", () => calculate(true))];
  const gain = bar.to_receive - cost;
  return [words[!typed ? "calc_round_trip" : gain < 0 ? "calc_loss" : "calc_gain"], element("b", {}, sayGain(gain, cost))];
}

function calculate(isInsisted = false) {
  const bar = saver.bars[byId("grams").selectedIndex];
  for (const cell of calculator.querySelectorAll("[data-figure]")) cell.textContent = rupiah(bar[cell.dataset.figure]);
  byId("basis").textContent = bar.basis === "collected" ? "" : `(${words[`calc_${bar.basis}`]})`;
  byId("outcome").replaceChildren(...describeOutcome(bar, isInsisted));
}

// Where no script runs, the table of every weight stands in for the calculator.
for (const part of calculator.querySelectorAll("[hidden]")) part.hidden = false;
calculator.querySelector("details").open = false;
calculator.oninput = ({ target }) => {
  // The price that was typed is another bar's.
  if (target.id === "grams") byId("paid").value = "";
  calculate();
};
// Going back to the page restores the fields, after this script has run.
addEventListener("pageshow", () => calculate());
calculate();
