// Shows results that were computed. Users' text goes in by textContent, or through `plain`.
"use strict";
(() => {
  const byId = id => document.getElementById(id);
  const data = JSON.parse(byId("explored").textContent);
  const colours = new Map(Object.entries(data.colours));
  const INK = "#1c2833";

  // Plotly reads some HTML in its labels.
  const plain = text => text.replace(/[&<>]/g, mark => `&#${mark.charCodeAt(0)};`);
  const unpacked = text => new Float32Array(Uint8Array.from(atob(text), each => each.charCodeAt(0)).buffer);

  function number(value, figures = 3) {
    if (!Number.isFinite(value)) return value === Infinity ? "∞" : "–";
    const size = Math.abs(value);
    const text = size && (size < 1e-4 || size >= 1e9)
      ? value.toExponential(figures - 1)
      : value.toLocaleString("en", { maximumSignificantDigits: figures });
    return text.replace(/^-/, "−");
  }
  const percent = value => number(value) + (Number.isFinite(value) ? "%" : "");

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // Keeps the choice, if the new names have it.
  function offer(select, names, none) {
    const chosen = select.selectedOptions[0]?.text;
    select.replaceChildren(...names.map((name, at) => new Option(name, at, false, name === chosen)));
    if (none) select.prepend(new Option(none, -1, false, !names.includes(chosen)));
    select.parentElement.hidden = names.length === 0;
  }

  function slider(parent, id, label, changed) {
    const input = element("input", { type: "range", id, oninput: changed });
    const shown = element("b");
    parent.append(element("label", {}, `${label}: `, shown, input));
    input.say = text => { shown.textContent = input.ariaValueText = text; };
    return input;
  }

  // A cell is its value, and any limits.
  function tabulate(table, headers, rows) {
    const head = headers.map((text, at) => element("th", { scope: "col", className: at ? "number" : "" }, text));
    const cell = ([value, limits]) => element("td", { className: "number" }, value, limits ? element("small", {}, limits) : "");
    const lines = rows.map(([name, ...cells]) => element("tr", {}, element("td", {}, name), ...cells.map(cell)));
    table.replaceChildren(element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...lines));
  }

  // The library is large, so it is unpacked only when a plot comes near the screen.
  const library = new Promise(seen => {
    const watcher = new IntersectionObserver(all => all.some(each => each.isIntersecting) && seen(), { rootMargin: "200px" });
    watcher.observe(byId("explore"));
  }).then(async () => {
    const packed = (await fetch(byId("plotly").src)).body;
    const text = await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text();
    document.head.append(element("script", { text }));
  });

  async function draw(plot, traces, x, y, shapes, pointed) {
    await library;
    const axis = ({ title, ...rest }) => ({ title: { text: plain(title) }, fixedrange: true, automargin: true, gridcolor: "#e8ecef", ...rest });
    const layout = {
      xaxis: axis(x), yaxis: axis({ exponentformat: "power", ...y }), shapes,
      hovermode: "x", hoverdistance: -1, dragmode: false, margin: { t: 10, r: 12, b: 40, l: 50 },
      showlegend: true, legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      font: { family: "system-ui, sans-serif", size: 13, color: INK },
    };
    await Plotly.react(plot, traces, layout, { displayModeBar: false, responsive: true });
    plot.removeAllListeners("plotly_hover");
    plot.on("plotly_hover", event => pointed(event.points[0]));
  }

  const upright = (x, dash) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { color: INK, width: 1, dash } });
  const line = (name, scenario, x, y, texts, dash) => ({
    name: plain(name), x, y, mode: x.length > 1 ? "lines" : "markers", hoverinfo: "text",
    text: texts.map(text => plain(`${name}: ${text}`)), line: { color: colours.get(scenario), width: 2.5, dash },
  });

  function futures() {
    const [group, scenario, action, measure, unit, axis] = ["group", "scenario", "action", "measure", "unit", "axis"].map(byId);
    const year = slider(byId("futures-sliders"), "year", "Year", () => read());
    let shown, headers, past;

    // Disables what the other choices rule out.
    function allow(select, value, isAllowed) {
      [...select.options].find(option => option.value === value).disabled = !isAllowed;
      if (select.selectedOptions[0].disabled) select.value = [...select.options].find(option => !option.disabled).value;
    }

    // `ends` has the median number of colonies, which an action's future lacks, and the share of futures at the ceiling.
    function curve(stored, written, ends = []) {
      const [colonies, held] = ends.map(each => each ? unpacked(each.lines[0]) : undefined);
      const [values, lower, upper] = stored.lines.map(each => Array.from(unpacked(each)));
      const hasBand = Boolean(lower?.some((value, at) => value < upper[at]));
      const orMore = (value, isHeld) => written(value) + (isHeld ? " or more" : "");
      const cell = at => [
        colonies?.[at] < 1 ? `lost (${written(values[at])})` : orMore(values[at], held?.[at] >= 0.5),
        hasBand && lower[at] < upper[at]
          ? `${written(lower[at])} to ${orMore(upper[at], held?.[at] >= 0.025 && upper[at] > values[0])}`
          : "",
      ];
      return { years: values.map((_, at) => stored.from + at), values, lower, upper, hasBand, cell };
    }

    function update() {
      const own = data.futures[group.value];
      offer(scenario, own.scenarios, "All");
      offer(action, own.actions.map(each => each.name), "None");
      const acted = own.actions[action.value];
      unit.options[1].text = own.isPercent ? "Percent of the substrate" : data.unit;
      allow(measure, "gain", Boolean(acted));
      allow(measure, "risk", own.hasStart);
      allow(unit, "relative", own.hasStart);
      const isRisk = measure.value === "risk", isGain = measure.value === "gain";
      unit.disabled = isRisk;
      axis.disabled = isRisk || isGain;

      const isShare = isRisk || unit.value === "relative";
      const written = isShare ? value => percent(100 * value) : own.isPercent ? percent : number;
      const key = isRisk ? "risk" : isGain ? `gain_${unit.value}` : unit.value;
      shown = own.scenarios.map((name, at) => {
        const idle = own.idle[at];
        const curves = isGain ? [] : [curve(idle[key], written, isRisk ? [] : [!acted && idle.colonies, idle.held])];
        if (acted) curves.push({ ...curve(acted.curves[at][key], written), isActed: !isGain });
        return { name, curves };
      }).filter((_, at) => scenario.value < 0 || at === Number(scenario.value));

      const seen = isRisk || isGain || own.past.years.length < 2 ? [] : Array.from(unpacked(own.past[unit.value]));
      past = { years: own.past.years.slice(0, seen.length), values: seen, texts: seen.map(value => written(value)) };

      const scale = isShare ? `% of ${own.idle[0].relative.from}` : own.isPercent ? "% of the substrate" : data.unit;
      const title = isRisk ? "Chance of collapse" : `${isGain ? "Gain" : data.total} (${scale})`;
      headers = ["Scenario", title, ...(acted && !isGain ? [`With ${acted.name}`] : [])];
      const years = shown[0].curves[0].years, isFirst = !year.max, chosen = year.value;
      Object.assign(year, { min: Math.min(years[0], ...past.years), max: years.at(-1) });
      year.value = isFirst ? own.year : chosen;
      read();
      plot(own, title, isShare ? 100 : 1, isRisk, axis.value === "log" && !axis.disabled, acted);
    }

    function plot(own, title, times, isRisk, isLog, acted) {
      const scaled = values => values.map(value => Number.isFinite(value) ? times * value : null);
      const bands = [], lines = [];
      for (const { name, curves } of shown) {
        for (const each of curves) {
          const texts = each.years.map((_, at) => each.cell(at).filter(Boolean).join(", "));
          const label = each.isActed ? `${name}, with ${acted.name}` : name;
          lines.push(line(label, name, each.years, scaled(each.values), texts, each.isActed ? "dash" : "solid"));
          if (!each.hasBand) continue;
          const edge = { x: each.years, mode: "lines", hoverinfo: "skip", showlegend: false, line: { color: colours.get(name) + "80", width: 0.7 } };
          const fill = { fill: "tonexty", fillcolor: colours.get(name) + (shown.length > 1 ? "14" : "30") };
          bands.push({ ...edge, y: scaled(each.lower) }, { ...edge, ...fill, y: scaled(each.upper) });
        }
      }
      if (past.years.length) {
        const census = line("census", null, past.years, scaled(past.values), past.texts);
        lines.push({ ...census, mode: "markers", marker: { color: INK, size: 7 } });
      }
      const extent = traces => traces.flatMap(each => each.y).filter(value => value !== null)
        .reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [Infinity, -Infinity]);
      const [least, most] = extent([...bands, ...lines]), highest = extent(lines)[1];
      const y = { title, type: isLog ? "log" : "linear", rangemode: "tozero", autorange: true };
      const within = range => Object.assign(y, { range, autorange: false });
      // A band that runs away would flatten every median.
      if (isRisk) within([-2, 102]);
      else if (isLog && highest > 0 && least < highest / 1e4) within([Math.log10(highest) - 4, Math.log10(most) + 0.1]);
      else if (!isLog && highest > 0 && most > 4 * highest) within([Math.max(Math.min(least, 0), -2 * highest), 4 * highest]);
      if (isLog && most > 100 * Math.max(least, 0)) y.dtick = Math.ceil(Math.min(Math.log10(most / highest) + 4, 300) / 8);
      const horizon = own.horizon && !isRisk ? [{ ...upright(own.horizon, "dot"), name: "horizon", showlegend: true }] : [];
      draw(byId("futures-plot"), [...bands, ...lines], { title: "Year", tickformat: "d" }, y, horizon, point => {
        year.value = point.x;
        read();
      });
    }

    function read() {
      year.say(year.value);
      const isAhead = year.value >= shown[0].curves[0].years[0], visit = past.years.indexOf(Number(year.value));
      const rows = isAhead
        ? shown.map(({ name, curves }) => [name, ...curves.map(each => each.cell(year.value - each.years[0]))])
        : [["census", [past.texts[visit] ?? "no survey"]]];
      tabulate(byId("futures-values"), headers, rows);
    }

    offer(group, data.futures.map(each => each.name));
    if (data.futures[0].isPercent) unit.value = "absolute";
    for (const select of [group, scenario, action, measure, unit, axis]) select.onchange = update;
    update();
  }

  function sweep({ axes, populations }) {
    const [group, measure, along] = ["sweep-group", "sweep-measure", "sweep-along"].map(byId);
    const sliders = axes.map((axis, at) => {
      const input = slider(byId("sweep-sliders"), `sweep-axis-${at}`, axis.label, update);
      return Object.assign(input, { min: 0, max: axis.values.length - 1, value: axis.own });
    });
    const written = { lambda_s: value => number(value, 4), cover: value => percent(100 * value) };

    function update() {
      const own = populations[group.value], places = sliders.map(each => Number(each.value));
      own.grids ??= { lambda_s: unpacked(own.lambda_s), cover: unpacked(own.cover) };
      const valueAt = (column, scenario, point) =>
        own.grids[column][point.reduce((index, place, at) => index * axes[at].values.length + place, scenario)];
      sliders.forEach((each, at) => each.say(String(axes[at].values[places[at]])));
      const rows = own.scenarios.map((name, at) => [name, ...Object.keys(written).map(column => [written[column](valueAt(column, at, places))])]);
      tabulate(byId("sweep-values"), ["Scenario", "λₛ", `${data.total} (% of the start)`], rows);

      const across = Number(along.value), { label, values } = axes[across], isCover = measure.value === "cover";
      const traces = own.scenarios.map((name, at) => {
        const found = values.map((_, place) => valueAt(measure.value, at, places.with(across, place)));
        const trace = line(name, name, values, found.map(value => isCover ? 100 * value : value), found.map(written[measure.value]));
        return { ...trace, mode: values.length > 30 ? "lines" : "lines+markers" };
      });
      const y = isCover ? { title: `${data.total} (% of the start)`, type: "log" } : { title: "λₛ", type: "linear" };
      const steady = isCover ? 100 : 1;
      const level = { type: "line", x0: 0, x1: 1, xref: "paper", y0: steady, y1: steady, line: { color: INK, width: 1, dash: "dash" } };
      draw(byId("sweep-plot"), traces, { title: label }, y, [level, upright(values[places[across]], "dot")], () => {});
    }

    offer(group, populations.map(each => each.name));
    offer(along, axes.map(each => each.label));
    along.value = Math.max(axes.findIndex(each => each.values.length > 1), 0);
    for (const select of [group, measure, along]) select.onchange = update;
    update();
  }

  byId("explore").hidden = false;
  if (data.futures.length) futures();
  if (data.sweep) sweep(data.sweep);
})();
