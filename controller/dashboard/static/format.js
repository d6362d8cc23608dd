// Numbers, names and colours as the page shows them.

export const whole = (number) => Math.round(Number(number)).toLocaleString("en-US");
export const counted = (count, noun) => `${whole(count)} ${noun}${Number(count) === 1 ? "" : "s"}`;
export const rounded = (number, digits = 3) => number.toLocaleString("en-US", { maximumSignificantDigits: digits });
export const gbps = (rate) => rounded(rate, 6);
export const slotsOf = ({ first_slot: first, slots }) => (slots > 1 ? `${first}–${first + slots - 1}` : String(first));
export const modeText = (mode, carriers) => (carriers > 1 ? `${carriers} × ${mode}` : mode);
export const percent = (share) => `${rounded(100 * share)}%`;
export const clock = (unixSeconds) => new Date(1000 * unixSeconds).toLocaleTimeString("en-GB");
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function shortened(name, most) {
  const letters = [...name];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : name;
}

/** The smallest of 1, 2 and 5 times a power of ten that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

// Viridis, from light to dark: it keeps its order in grey and for colour-blind readers.
const VIRIDIS = [
  [253, 231, 37], [173, 220, 48], [94, 201, 98], [40, 174, 128], [33, 145, 140],
  [44, 114, 142], [59, 82, 139], [71, 45, 123], [68, 1, 84],
];

export function occupancyColour(share) {
  const place = share * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const mixed = VIRIDIS[below].map((low, at) => Math.round(low + (place - below) * (VIRIDIS[below + 1][at] - low)));
  return `rgb(${mixed})`;
}

// A flow also carries its number wherever it is drawn.
const FLOW_COLOURS = [
  ["#e69f00", "#000"], ["#000000", "#fff"], ["#cc79a7", "#000"], ["#0072b2", "#fff"],
  ["#009e73", "#000"], ["#f0e442", "#000"], ["#56b4e9", "#000"], ["#999999", "#000"],
];

export function flowColours(number) {
  const [fill, ink] = FLOW_COLOURS[number % FLOW_COLOURS.length];
  return { fill, ink };
}
