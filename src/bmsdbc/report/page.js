// Draws `figure`: a plot for each panel, all on one range of time. Colours come from the page's CSS variables.
const isDate = figure.axis === "date", css = name => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
// What came before the logger's clock was set is drawn just before what came after.
const onAxis = seconds => isDate ? Math.round((figure.zero + seconds + (seconds < figure.setBy ? figure.setBy : 0)) * 1000) : seconds;
// Dates go to plotly.js as text, so that the reader's time zone does not move them.
const x = at => isDate ? new Date(at).toISOString().slice(0, -1).replace("T", " ") : at;
const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const LEVELS = ["info", "warning", "error"], panels = [], whole = [Infinity, -Infinity];
for (const line of figure.lines) {
  let ms = 0;
  line.stretches = line.stretches.map(([wait, length, low, high = low]) => [onAxis((ms += wait) / 1000), onAxis((ms += length) / 1000), low, high]);
  whole.splice(0, 2, Math.min(whole[0], line.stretches[0][0]), Math.max(whole[1], line.stretches.at(-1)[1]));
}
const marks = figure.marks.map(mark => ({...mark, start: onAxis(mark.start), end: onAxis(mark.end)}));
for (const mark of marks) whole.splice(0, 2, Math.min(whole[0], mark.start), Math.max(whole[1], mark.end));
const widened = ([from, to], margin) => [x(from - margin), x(to + margin)], all = widened(whole, (whole[1] - whole[0]) / 100 || 1);
let range = all;

function traces(line, color, side) {
  const steps = [], bands = [], dots = [];
  let band = [];
  line.stretches.forEach(([from, to, low, high], n) => {
    const before = line.stretches[n - 1], after = line.stretches[n + 1], goesOn = after?.[0] === to;
    if (from === to && !goesOn && before?.[1] !== from) dots.push([from, low], [from, high]);
    if (low === high) return steps.push([from, low], [to, low], ...goesOn && after[2] === after[3] ? [] : [[to, null]]);
    band.push([from, to, low, high]);
    if (goesOn && after[2] !== after[3]) return;
    const edge = column => band.flatMap(one => [[one[0], one[column]], [one[1], one[column]]]);
    bands.push(...edge(3), ...edge(2).reverse(), edge(3)[0], [to, null]);
    band = [];
  });
  const trace = (points, looks) => ({name: line.label, hoverinfo: "none", mode: "lines", ...looks,
    x: points.map(point => x(point[0])), y: points.map(point => point[1] && side * point[1])});
  return [trace(bands, {fill: "toself", fillcolor: `${color}55`, line: {color: `${color}88`, width: 0.7}}),
    trace(steps, {line: {color, width: 1.4, dash: line.name.includes("_limit") ? "dot" : "solid"}}),
    trace(dots, {mode: "markers", marker: {color, size: 5}})].filter(one => one.x.length);
}

function draw(panel) {
  const colors = css("lines").split(" "), axis = {gridcolor: css("rule"), zerolinecolor: css("rule")};
  const data = panel.lines.flatMap((line, n) => {
    const color = line.box.style.accentColor = colors[n % colors.length];
    return line.box.checked ? line.sides.flatMap(side => traces(line, color, side)) : [];
  });
  // Each level has a row of its own, so that no marker hides a worse one.
  const rows = LEVELS.filter(level => panel.isFirst && marks.some(mark => mark.level === level));
  data.push(...rows.map((level, row) => {
    const own = marks.filter(mark => mark.level === level);
    return {name: level, x: own.map(mark => x(mark.start)), y: own.map(() => row), text: own.map(mark => mark.name), yaxis: "y2",
      mode: "markers", hoverinfo: "text", marker: {symbol: "triangle-down", size: 12, color: css(level)}};
  }));
  const shapes = LEVELS.flatMap(level => marks.filter(mark => mark.level === level)).map(mark => ({type: "rect", layer: "below", opacity: 0.1,
    x0: x(mark.start), x1: x(mark.end), yref: "y domain", y0: 0, y1: 1, fillcolor: css(mark.level), line: {width: 1, color: css(mark.level)}}));
  const share = 130 / (130 + 16 * rows.length);
  return Plotly.react(panel.plot, data, {shapes, height: 170 + 16 * rows.length, margin: {t: 4, l: 44, r: 4, b: 36}, showlegend: false,
    paper_bgcolor: css("paper"), plot_bgcolor: css("paper"), font: {color: css("quiet"), size: 11}, hovermode: "closest",
    xaxis: {...axis, type: isDate ? "date" : "linear", range: [...range], zeroline: false, exponentformat: "none", tickangle: 0,
      ticksuffix: figure.axis === "seconds" ? " s" : "", tickprefix: figure.axis === "frame number" ? "frame " : ""},
    yaxis: {...axis, domain: [0, share], fixedrange: true},
    yaxis2: {domain: [share - 0.001, 1], range: [-0.5, rows.length - 0.5], visible: false, fixedrange: true},
  }, {responsive: true, displayModeBar: false, doubleClick: false, showTips: false});
}

function zoom(to) {
  range = to;
  for (const {plot} of panels) Plotly.update(plot, {}, {"xaxis.range": [...range]});
}

// plotly.js would show the nearest point, which may be of another time.
function point(at) {
  for (const panel of panels) {
    panel.time.value = isDate ? ` at ${x(at)}` : figure.axis === "seconds" ? ` at ${at.toFixed(2)} s` : ` at frame ${Math.floor(at)}`;
    for (const line of panel.lines) {
      const found = line.stretches.findLast(([from, to]) => from <= at && at <= to);
      line.output.value = found ? [...new Set(found.slice(2))].join(" to ") : "";
    }
  }
}

function unfold(holder) {
  const {places} = holder.dataset, isAll = places === "all";
  const own = figure.lines.filter(line => isAll ? line.place && !/^cell \d|_limit/.test(line.name) : line.place === Number(places));
  const differs = [0, 1, 2].map(part => own.some(line => line.owner[part] !== own[0].owner[part]));
  for (const title of figure.panels.filter(title => own.some(line => line.panel === title))) {
    const panel = {isFirst: !holder.children.length, lines: own.filter(line => line.panel === title).map(line => ({...line}))};
    panel.time = add(add(holder, "h3", {textContent: title}), "output");
    const legend = add(holder, "div", {className: "legend"}), plot = panel.plot = add(holder, "div", {className: "plot"});
    for (const line of panel.lines) {
      const label = add(legend, "label");
      line.box = add(label, "input", {type: "checkbox", checked: true, onchange: () => draw(panel)});
      label.append(line.label = [...line.owner.filter((part, n) => part && differs[n]), line.name].join(" "));
      line.output = add(label, "output");
    }
    panels.push(panel);
    draw(panel);
    plot.on("plotly_relayout", change => "xaxis.range[0]" in change || "xaxis.range[1]" in change ? zoom(plot.layout.xaxis.range) : null);
    plot.on("plotly_doubleclick", () => zoom(all));
    plot.onpointermove = plot.onpointerdown = event => {
      const {xaxis} = plot._fullLayout;
      point(xaxis.p2l(event.clientX - plot.getBoundingClientRect().left - xaxis._offset));
    };
  }
}

unfold(document.getElementById("plots"));
for (const holder of document.querySelectorAll("details > [data-places]")) holder.parentNode.addEventListener("toggle", () => unfold(holder), {once: true});
matchMedia("(prefers-color-scheme: dark)").onchange = () => panels.forEach(draw);
for (const button of document.querySelectorAll("button[data-span]")) button.onclick = () => {
  const span = button.dataset.span.split(" ").map(Number).map(onAxis), holder = document.querySelector(`[data-places="${Number(button.dataset.place)}"]`);
  zoom(widened(span, Math.max(isDate ? 5000 : 5, (span[1] - span[0]) / 2)));
  holder.parentNode.open = true;
  holder.scrollIntoView();
};
