"use strict";
const locale = JSON.parse(document.getElementById("locale").textContent);
const themed = JSON.parse(document.getElementById("themed").textContent);
const CONFIG = { responsive: true, displayModeBar: false, locale: "report" };
const BY_HORIZON = ["fan", "models"];
const DEFAULT_HORIZON = "month";
const axis = { automargin: true, gridcolor: "--rule", zeroline: false, fixedrange: true };
const TEMPLATE = {
  // Lines with no style of their own take these in turn, so that colour alone need not tell them apart.
  data: { scatter: ["solid", "dot", "dashdot", "longdash"].map((dash) => ({ line: { dash } })) },
  layout: {
    height: 340, margin: { l: 8, r: 8, t: 24, b: 8 }, paper_bgcolor: "--card", plot_bgcolor: "--card",
    font: { family: "system-ui, sans-serif", size: 11, color: "--ink" },
    hovermode: "x unified", hoverlabel: { namelength: -1 },
    legend: { orientation: "h", font: { size: 11 }, maxheight: 0.6, y: -0.15, yanchor: "top", traceorder: "normal" },
    xaxis: { ...axis, exponentformat: "none", separatethousands: true },
    yaxis: { ...axis, exponentformat: "none", separatethousands: true, hoverformat: ",.2~f" },
    colorway: ["#3b8bd0", "#2ca02c", "#e04a4b", "#9467bd", "#a9705f", "#e377c2", "#17becf",
      "#a5a61e", "#ff7f0e", "#7678d4", "#1d9a87", "#d98484", "#7fb3e0", "#8b949e"],
  },
};

// Plotly cannot read the style sheet's variables, so their present values are put in.
function parseThemed(json) {
  const theme = getComputedStyle(document.documentElement);
  return JSON.parse(json, (key, value) =>
    (key.endsWith("color") && theme.getPropertyValue(themed[value] || value).trim()) || value);
}

// Shows each forecast up to the horizon, after a stretch of history in proportion.
function cut(trace, { steps, until }) {
  const count = trace.x.filter((day) => day <= until).length;
  const part = (values) =>
    trace.meta === "history" ? values.slice(-Math.max(2 * steps, 20)) : values.slice(0, count);
  return { ...trace, x: part(trace.x), y: part(trace.y) };
}

function draw(chart, horizon) {
  const figure = parseThemed(chart.nextElementSibling.textContent);
  const data = horizon ? figure.data.map((trace) => cut(trace, horizon)) : figure.data;
  const template = parseThemed(JSON.stringify(TEMPLATE));
  const layout = { height: TEMPLATE.layout.height, ...figure.layout, template, separators: locale.separators };
  chart.style.height = layout.height + "px";
  Plotly.react(chart, data, layout, CONFIG);
}

function offer(group, onChoice, preferred) {
  const buttons = [...group.querySelectorAll("button")];
  for (const button of buttons) {
    button.onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      onChoice(button);
    };
  }
  const pressed = group.querySelector("[aria-pressed=true]");
  (pressed || buttons.find((button) => button.value === preferred) || buttons[0]).click();
}

function showTarget({ value: target }) {
  for (const section of document.querySelectorAll(".target")) {
    section.hidden = section.dataset.target !== target;
    if (section.hidden || !window.Plotly) continue;
    const charts = [...section.querySelectorAll(".chart")];
    const byHorizon = charts.filter((chart) => BY_HORIZON.includes(chart.dataset.name));
    const drawAhead = (button) => byHorizon.forEach((chart) => draw(chart, button.dataset));
    offer(section.querySelector(".horizons"), drawAhead, DEFAULT_HORIZON);
    charts.filter((chart) => !byHorizon.includes(chart)).forEach((chart) => draw(chart));
  }
}

for (const button of document.querySelectorAll(".save")) {
  const chart = button.closest("figure").querySelector(".chart");
  const filename = `${button.closest(".target").dataset.target}-${chart.dataset.name}`;
  button.onclick = () => Plotly.downloadImage(chart, { format: "png", filename, width: 1000, height: chart.offsetHeight, scale: 2 });
  button.hidden = !window.Plotly;
}
document.getElementById("no-library").hidden = Boolean(window.Plotly);
window.Plotly?.register({
  moduleType: "locale", name: "report", dictionary: {},
  format: { shortMonths: locale.months, dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" },
});
const show = () => offer(document.getElementById("targets"), showTarget);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", show);
show();
