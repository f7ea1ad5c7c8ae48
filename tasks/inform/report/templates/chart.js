// A fan chart gives its date and price on a tap, a hover or an arrow key.
function listPoints(plot) {
  const read = (name) => plot.querySelector(name).getAttribute("points").split(" ").map((pair) => {
    const [days, units] = pair.split(",").map(Number);
    return { days, price: units * plot.dataset.unit };
  });
  // The range's outline runs out along its top, and back along its bottom.
  const outline = read(".range80");
  const forecasts = read(".middle").map((point, at) => ({ ...point, high: outline[at].price, low: outline[outline.length - 1 - at].price }));
  return [...read(".history"), ...forecasts.slice(1)];
}

function describePoint({ price, low, high }, sign) {
  if (high === undefined) return [element("b", {}, sign + number(price, { maximumFractionDigits: 5 }))];
  // A forecast is rounded to what its range leaves known, by the rule of `known_decimals`.
  const decimals = 1 - Math.floor(Math.log10(Math.min(Math.max((high - low) / 2, high * 1e-5), price)));
  const known = (value) => number(Math.round(value * 10 ** decimals) / 10 ** decimals, { maximumFractionDigits: Math.max(decimals, 0) });
  return [`${words.page_forecast} `, element("b", {}, sign + known(price)), element("br"), `${words.range80}: ${sign}${known(low)}–${known(high)}`];
}

for (const chart of document.querySelectorAll(".chart")) {
  const reading = chart.querySelector(".reading");
  const cursor = document.createElementNS("http://www.w3.org/2000/svg", "line");
  const hint = reading.textContent;
  cursor.setAttribute("class", "cursor");
  cursor.setAttribute("y2", "100%");
  reading.hidden = false;
  chart.onchange = () => { cursor.remove(); reading.textContent = hint; };

  for (const plot of chart.querySelectorAll(".plot")) {
    const points = listPoints(plot);
    const spanDays = plot.querySelector("svg").viewBox.baseVal.width;
    let chosen = points.filter((point) => point.high === undefined).length - 1;

    function choose(at) {
      chosen = Math.min(Math.max(at, 0), points.length - 1);
      const point = points[chosen];
      for (const end of ["x1", "x2"]) cursor.setAttribute(end, `${100 * point.days / spanDays}%`);
      plot.append(cursor);
      reading.replaceChildren(`${sayDay(addDays(plot.dataset.firstDay, point.days))}: `, ...describePoint(point, chart.dataset.currency));
    }
    plot.onpointerdown = plot.onpointermove = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      const days = spanDays * (clientX - left) / width;
      const distances = points.map((point) => Math.abs(point.days - days));
      choose(distances.indexOf(Math.min(...distances)));
    };
    plot.onkeydown = (event) => {
      const move = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
      if (!move) return;
      event.preventDefault();
      choose(chosen + move);
    };
  }
}
