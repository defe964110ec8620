// Draws the trend charts with uPlot. Zooming asks the server again, since a shorter period has finer points.
"use strict";

(() => {
  const KEEP_UP_MS = 30000;
  const HEIGHT_PX = 230;
  const SHORTEST_RANGE_S = 60;
  const holder = document.getElementById("trends");
  const zoomOut = document.getElementById("zoom-out");
  const zone = holder.dataset.zone;
  const colour = (name) => getComputedStyle(holder).getPropertyValue(name).trim();
  const number = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });
  // Swedish is the locale that writes dates as ISO 8601 does.
  const clock = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "short" });
  const DAY_S = 86400;
  const TICK_FORMATS = [
    [365 * DAY_S, "{YYYY}", null, null, null, null, null, null, 1],
    [28 * DAY_S, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
    [DAY_S, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
    [60, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
    [0.001, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  ];
  let plots = [];
  let shown = JSON.parse(holder.dataset.figures);
  let zoomed = null;
  let asked = 0;

  function seriesOptions({ label, style, name }, index) {
    const stroke = colour(style === "rings" ? "--warn-edge" : `--series-${index % 4}`);
    const value = (_, figure) => (figure == null ? "–" : number.format(figure));
    if (style === "dots" || style === "rings") {
      const fill = style === "dots" ? stroke : colour("--panel");
      return { name, label, value, stroke, fill, paths: () => null, points: { show: true, size: 8, width: 2, fill } };
    }
    const paths = style === "line" ? undefined : uPlot.paths.stepped({ align: 1 });
    // A point with no neighbour has no line to show it.
    const alone = (plot, own) => {
      const known = plot.data[own].flatMap((figure, at) => (figure === undefined ? [] : [[figure, at]]));
      return known.flatMap(([figure, at], i) =>
        figure != null && known[i - 1]?.[0] == null && known[i + 1]?.[0] == null ? [at] : []);
    };
    const points = { show: false, filter: alone, size: 5, fill: stroke };
    return { name, label, value, stroke, width: 2, paths, points, dash: style === "dashes" ? [6, 4] : undefined };
  }

  // Tests fall between cycles, so each series gives the cursor its own nearest point.
  function nearestKnown(plot, own, at) {
    const times = plot.data[0];
    const isNear = (i) => i in times && Math.abs(plot.valToPos(times[i], "x") - plot.valToPos(times[at], "x")) < 12;
    for (let step = 0; own > 0 && (isNear(at - step) || isNear(at + step)); step++) {
      for (const i of [at - step, at + step]) if (isNear(i) && plot.data[own][i] != null) return i;
    }
    return at;
  }

  function plotOf(chart, range) {
    const axis = { stroke: colour("--quiet"), grid: { stroke: colour("--rule"), width: 1 }, ticks: { show: false } };
    const options = {
      title: `${chart.title}, ${chart.unit}`,
      width: holder.clientWidth,
      height: HEIGHT_PX,
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), zone),
      scales: { x: { range } },
      axes: [
        { ...axis, values: TICK_FORMATS, space: 80 },
        { ...axis, size: 76, values: (_, ticks) => ticks.map((tick) => tick.toLocaleString("en-US")) },
      ],
      series: [
        { label: "Time", value: (_, time) => (time == null ? "–" : clock.format(time * 1000)) },
        ...chart.series.map(seriesOptions),
      ],
      legend: { markers: { dash: (plot, own) => (plot.series[own].dash ? "dashed" : "solid") } },
      cursor: {
        y: false,
        dataIdx: nearestKnown,
        sync: { key: "trends" },
        drag: { setScale: false, dist: 8 },
        bind: { dblclick: () => () => zoomTo(null) },
      },
      hooks: { setSelect: [zoomToSelection] },
    };
    return new uPlot(options, uPlot.join(chart.series.map(({ times, values }) => [times, values])), holder);
  }

  // From the first point, so that a young history is no sliver, and with room for the last one to be seen.
  function timeRange() {
    const [since, until] = [shown.since, shown.until].map((time) => Date.parse(time) / 1000);
    const first = Math.min(...shown.charts.flatMap((chart) => chart.series.map(({ times }) => times[0])));
    const start = zoomed ? Math.min(since, first) : Math.min(first, until - SHORTEST_RANGE_S);
    const room = (until - start) / 200;
    return [start - room, until + room];
  }

  function draw() {
    const switchedOff = plots.flatMap((plot) => plot.series.filter((one) => !one.show).map((one) => one.name));
    const range = timeRange();
    for (const plot of plots) plot.destroy();
    holder.replaceChildren();
    plots = shown.charts.map((chart) => plotOf(chart, range));
    for (const plot of plots) {
      plot.series.forEach(({ name }, at) => switchedOff.includes(name) && plot.setSeries(at, { show: false }));
    }
    const resolution = document.getElementById("resolution");
    resolution.textContent = JSON.parse(resolution.dataset.texts)[shown.period_s];
    document.getElementById("no-trend").hidden = plots.length > 0;
    zoomOut.hidden = !zoomed;
  }

  function zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (!width) return;
    const [since, until] = [left, left + width].map((position) => plot.posToVal(position, "x"));
    const instant = (time) => new Date(Math.round(time) * 1000).toISOString();
    zoomTo({ since: instant(since), until: instant(Math.max(until, since + SHORTEST_RANGE_S)) });
  }

  async function zoomTo(period, headers = {}) {
    const address = new URL(holder.dataset.figuresUrl, location.href);
    for (const [name, value] of Object.entries(period ?? {})) address.searchParams.set(name, value);
    const turn = ++asked;
    // The page's own banner tells of a lost connection.
    const figures = await fetch(address, { headers }).then((answer) => answer.json()).catch(() => null);
    if (turn !== asked || !figures?.charts) return;
    [shown, zoomed] = [figures, period];
    document.getElementById("trend-csv").search = address.search;
    draw();
  }

  zoomOut.addEventListener("click", () => zoomTo(null));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  addEventListener("resize", () => plots.forEach((plot) => plot.setSize({ width: holder.clientWidth, height: HEIGHT_PX })));
  setInterval(() => {
    const inUse = zoomed || holder.querySelector(".u-over:hover");
    if (holder.dataset.follows && !inUse) zoomTo(null, { "X-Live-Refresh": "1" });
  }, KEEP_UP_MS);
  document.querySelector(".scripted").hidden = false;
  draw();
})();
