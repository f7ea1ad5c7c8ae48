"use strict";
const locale = JSON.parse(document.getElementById("locale").textContent);
Plotly.register({
  moduleType: "locale", name: "report", dictionary: {},
  format: { shortMonths: locale.months, dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" },
});
const CONFIG = { responsive: true, displayModeBar: false, locale: "report" };
const BY_HORIZON = ["fan", "models"];
const DEFAULT_HORIZON = "25";
const axis = { automargin: true, gridcolor: "#efece4", zeroline: false, fixedrange: true };
const TEMPLATE = {
  layout: {
    height: 340, margin: { l: 8, r: 8, t: 24, b: 8 }, font: { family: "system-ui, sans-serif", size: 11 },
    hovermode: "x unified",
    legend: { orientation: "h", font: { size: 10 }, maxheight: 0.6, y: -0.15, yanchor: "top", traceorder: "normal" },
    xaxis: { ...axis, exponentformat: "none", separatethousands: true },
    yaxis: { ...axis, exponentformat: "none", separatethousands: true, hoverformat: ",.2~f" },
    colorway: ["#1f6fb2", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf",
      "#bcbd22", "#ff7f0e", "#393b79", "#0b6b5d", "#f29e9e", "#7fb3e0", "#6b6ecf"],
  },
};

// Shows `steps` of each forecast, after a stretch of history in proportion.
function cut(trace, steps) {
  const part = (values) =>
    trace.meta === "history" ? values.slice(-Math.max(2 * steps, 20)) : values.slice(0, steps);
  return { ...trace, x: part(trace.x), y: part(trace.y) };
}

function draw(chart, steps) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  const data = steps ? figure.data.map((trace) => cut(trace, steps)) : figure.data;
  const layout = { height: TEMPLATE.layout.height, ...figure.layout, template: TEMPLATE, separators: locale.separators };
  chart.style.height = layout.height + "px";
  Plotly.react(chart, data, layout, CONFIG);
}

function offer(group, onChoice, preferred) {
  const buttons = [...group.querySelectorAll("button")];
  for (const button of buttons) {
    button.onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      onChoice(button.value);
    };
  }
  (buttons.find((button) => button.value === preferred) || buttons[0]).click();
}

offer(document.getElementById("targets"), (target) => {
  for (const section of document.querySelectorAll(".target")) {
    section.hidden = section.dataset.target !== target;
    if (section.hidden) continue;
    const charts = [...section.querySelectorAll(".chart")];
    const byHorizon = charts.filter((chart) => BY_HORIZON.includes(chart.dataset.name));
    const drawAhead = (steps) => byHorizon.forEach((chart) => draw(chart, Number(steps)));
    offer(section.querySelector(".horizons"), drawAhead, DEFAULT_HORIZON);
    charts.filter((chart) => !byHorizon.includes(chart)).forEach((chart) => draw(chart));
  }
});
