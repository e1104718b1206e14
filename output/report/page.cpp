#include "output/report/page.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/atomic_file.hpp"
#include "base/version.hpp"
#include "output/embedded.hpp"
#include "output/report/html.hpp"
#include "output/report/page_data.hpp"

namespace faultline::output::report {
namespace {

constexpr std::size_t longest_table = 200'000;  // bytes

const char* tone_class(Tone tone) {
  return std::array{"plain", "good", "warning", "bad"}.at(static_cast<std::size_t>(tone));
}

/// An element that holds only text; nothing if there is no text.
std::string element(std::string_view tag, std::string_view text) {
  return text.empty() ? "" : fmt::format("<{0}>{1}</{0}>", tag, escaped(text));
}

std::string cell_html(std::string_view tag, const Cell& cell, std::string_view role = "") {
  const std::string text = cell.si_text.empty() ? escaped(cell.text)
                                                : fmt::format(R"(<span class="pu">{}</span><span class="si">{}</span>)",
                                                              escaped(cell.text), escaped(cell.si_text));
  return fmt::format(R"(<{0} class="{1} {2}">{3}{4}</{0}>)", tag, role, tone_class(cell.tone), text,
                     element("small", cell.note));
}

/// A name, behind its colour if it is a variant's.
std::string keyed(const Page& page, const std::string& name) {
  const auto variant = std::ranges::find(page.variants, name);
  if (variant == page.variants.end()) return escaped(name);
  return fmt::format(R"(<i class="key" data-series="{}"></i>{})", variant - page.variants.begin(), escaped(name));
}

std::string summary_html(const Page& page) {
  std::string html = fmt::format("<header>{}{}</header>\n{}\n<div class=\"cards\">", element("h1", page.title),
                                 element("p", page.subtitle), cell_html("div", page.verdict, "verdict"));
  for (const Card& card : page.cards) {
    html += fmt::format("<div class=\"card\"><h3>{}</h3>{}{}</div>\n", keyed(page, card.variant),
                        cell_html("div", card.figure, "figure"), cell_html("div", card.outcome, "outcome"));
  }
  return html + "</div>\n";
}

std::string table_html(const Page& page, const Table& table) {
  const auto role = [&](std::size_t column) { return column < table.text_columns ? "text" : "number"; };
  std::string html = "<section>" + element("h2", table.title) + element("p", table.caption);
  if (table.rows.empty()) return html + "</section>\n";
  html += "<div class=\"scroll\"><table><thead><tr>";
  for (std::size_t k = 0; k < table.head.size(); ++k) {
    html += fmt::format(R"(<th class="{}">{}</th>)", role(k), keyed(page, table.head[k]));
  }
  html += "</tr></thead><tbody>\n";
  std::size_t shown = 0;
  for (; shown < table.rows.size() && html.size() < longest_table; ++shown) {
    html += "<tr>";
    for (std::size_t k = 0; k < table.rows[shown].size(); ++k) html += cell_html("td", table.rows[shown][k], role(k));
    html += "</tr>\n";
  }
  html += "</tbody></table></div>";
  if (shown < table.rows.size()) html += fmt::format("<p>{} more rows are not shown.</p>", table.rows.size() - shown);
  return html + "</section>\n";
}

std::string plot_html(const Plot& plot) {
  return fmt::format("<figure class=\"plot{}\"><figcaption>{}{}</figcaption></figure>\n", plot.wide ? " wide" : "",
                     element("b", plot.title), element("code", plot.signal));
}

std::string waveforms_html(const Page& page) {
  if (page.groups.empty() && page.plots_caption.empty()) return {};
  std::string html = "<section id=\"waveforms\"><h2>Waveforms</h2>" + element("p", page.plots_caption);
  if (!page.groups.empty()) html += "<div id=\"toolbar\" class=\"toolbar\"></div>\n";
  for (const PlotGroup& group : page.groups) {
    html += element("h3", group.title) + "<div class=\"plots\">\n";
    for (const Plot& plot : group.plots) html += plot_html(plot);
    html += "</div>\n";
  }
  return html + "</section>\n";
}

std::string charts_html(const ChartGroup& group) {
  std::string html = "<section>" + element("h2", group.title) + element("p", group.caption) + "<div class=\"plots\">\n";
  for (const auto& each : group.charts) {
    const auto figure = [](const auto& chart) {
      return fmt::format("<figure class=\"chart\"><figcaption>{}</figcaption>{}{}</figure>\n",
                         element("b", chart.title), draw(chart), element("small", chart.caption));
    };
    html += std::visit(figure, each);
  }
  return html + "</div></section>\n";
}

std::string designs_html(const Page& page) {
  if (page.designs.empty()) return {};
  std::string html = "<section><h2>Designs</h2>" + element("p", page.designs_caption);
  for (const Design& design : page.designs) {
    html += fmt::format(R"(<article class="design"><div><h3>{}{}</h3>{}<div class="figures">)", escaped(design.title),
                        cell_html("span", design.status, "outcome"), element("p", design.subtitle));
    for (const Cell& figure : design.figures) html += cell_html("div", figure, "figure");
    html += "</div><ul>";
    for (const std::string& finding : design.findings) html += element("li", finding);
    html += "</ul></div>" + (design.gains.traces.empty() ? "" : plot_html(design.gains)) + "</article>\n";
  }
  return html + "</section>\n";
}

}  // namespace

void write_page(const Page& page, const std::filesystem::path& path) {
  std::string html = fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<title>{} - Faultline</title>
<style>{}{}</style></head>
<body><main>
)",
                                 escaped(page.title), embedded("dygraph.min.css"), embedded("page.css"));
  html += summary_html(page);
  const bool has_map = !page.map.cells().empty();
  if (has_map) html += "<section id=\"map\"><h2>Map</h2></section>\n";
  for (const ChartGroup& group : page.charts) html += charts_html(group);
  for (const Table& table : page.tables) html += table_html(page, table);
  html += waveforms_html(page) + designs_html(page);
  html += fmt::format("<footer>Faultline {}. A simulated pass is not a certification.</footer></main>\n",
                      program_version());
  html += fmt::format("<script type=\"application/json\" id=\"data\">{}</script>\n", page_data(page));
  for (const char* script :
       has_map ? std::vector{"figure.js", "map.js"} : std::vector{"dygraph.min.js", "figure.js", "plots.js"}) {
    html += fmt::format("<script>\n{}\n</script>\n", embedded(script));
  }
  write_file(path, html + "</body></html>\n");
}

}  // namespace faultline::output::report
