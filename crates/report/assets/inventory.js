// The assets of an inventory.

const kindOf = (asset) => asset.primitive.replaceAll("-", " ").replace("mac", "MAC");

function body(asset) {
  const row = (tag, cells) => element("tr", "", cells.map((cell) => element(tag, "", cell)));
  const calls = asset.calls.map(({ location, api }) => row("td", [place(location), location.method, api, fileName(location.artifact)]));
  return element("div", "body wide",
    facts([
      ["Algorithm", asset.algorithm ?? "not resolved"],
      ["Mode", asset.mode],
      ["Padding", asset.padding],
      ["Key size", asset.key_bits && `${number(asset.key_bits)} bits`],
      ["Curve", asset.curve],
    ]),
    element("table", "", row("th", ["Call site", "Method", "API", "Artifact"]), calls));
}

show({
  noun: "asset",
  items: data.items,
  tones: { broken: "Broken", weakened: "Weakened", safe: "Safe", unknown: "Unknown" },
  facets: [
    { name: "quantum exposure", values: (asset) => [asset.quantum] },
    { name: "kind", values: (asset) => [kindOf(asset)] },
    { name: "artifact", values: (asset) => asset.calls.map((call) => call.location.artifact), label: fileName },
  ],
  text: (asset) => [asset.name, kindOf(asset), ...asset.calls.map(({ location: at }) => `${place(at)} ${member(at)} ${at.artifact}`)],
  heading: (asset) => [
    element("span", "", element("span", "title", asset.name), element("span", "muted", kindOf(asset))),
    element("code", "muted", count(asset.calls.length, "call")),
  ],
  body,
});
