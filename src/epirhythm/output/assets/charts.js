// Draws the charts, makes them follow the region picker, and saves them as SVG or PNG.
(async () => {
  const picker = document.getElementById("region");
  const drawn = [];
  // Log errors only: Vega warns of every layer that is empty, as some are for some regions.
  const OPTIONS = { renderer: "svg", actions: false, logLevel: 1 };

  function follow({ figure, view, regions }) {
    if (!regions.length) return;
    const region = picker.value || regions[0];
    const present = regions.includes(region);
    figure.querySelector(".picked").textContent = region;
    figure.querySelector(".absent").hidden = present;
    figure.querySelector(".chart").hidden = !present;
    figure.querySelector("figcaption").hidden = !present;
    if (present && view.signal("region") !== region) {
      return view.signal("region", region).resize().runAsync();
    }
  }

  async function save({ figure, view, regions }, format) {
    const name = figure.dataset.chart + (regions.length ? `-${view.signal("region")}` : "");
    const link = document.createElement("a");
    link.href = await view.toImageURL(format, format === "png" ? 3 : 1);
    link.download = `${name.replace(/[^\p{L}\p{N}_-]+/gu, "_")}.${format}`;
    link.click();
  }

  picker.addEventListener("change", () => drawn.forEach(follow));
  window.addEventListener("beforeprint", () => {
    for (const folded of document.querySelectorAll("details.folded")) folded.open = true;
  });
  for (const link of document.querySelectorAll("#answers article a")) {
    link.addEventListener("click", () => {
      const section = document.querySelector(link.hash).closest("section");
      section.querySelector(".brief > details")?.setAttribute("open", "");
    });
  }
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    const { spec, regions } = content.charts[figure.dataset.chart];
    const place = figure.querySelector(".chart");
    try {
      const { view } = await vegaEmbed(place, spec, OPTIONS);
      const chart = { figure, view, regions };
      drawn.push(chart);
      figure.classList.toggle("narrow", place.querySelector("svg").width.baseVal.value <= 500);
      await follow(chart);
      for (const button of figure.querySelectorAll("[data-save]")) {
        button.addEventListener("click", () => save(chart, button.dataset.save));
      }
    } catch (error) {
      place.textContent = "This chart could not be drawn. Its numbers are in the tables.";
      console.error(figure.dataset.chart, error);
    }
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = drawn.length;
})();
