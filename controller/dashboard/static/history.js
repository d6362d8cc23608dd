// The samples and events that the page has seen. They outlast a restart of the controller.

const KEPT_SECONDS = 900;
const KEPT_EVENTS = 1000;
export const RECENT_SECONDS = 5;

export const MARKS = {
  cut: { sign: "✕", meaning: "cut" },
  repair: { sign: "○", meaning: "repair" },
  reload: { sign: "▼", meaning: "reload" },
  refused: { sign: "▽", meaning: "refused reload" },
};

export function kindOf(event) {
  if (event.link) return event.link.link.failed ? "cut" : "repair";
  return event.reload.ok ? "reload" : "refused";
}

export class History {
  samples = [];
  events = [];
  cursor = {}; // what the next poll need not send again

  add({ run, samples, events, unix_seconds: now }) {
    if (run !== this.cursor.run) this.cursor = { run, sample: 0, event: 0 };
    for (const sample of samples) {
      const follows = sample.number > 1 && sample.number === this.cursor.sample + 1;
      const before = follows ? (this.samples.at(-1)?.window ?? []) : [];
      const window = [...before.slice(1 - RECENT_SECONDS), sample];
      this.samples.push({ ...sample, follows, window, own: figures([sample]), recent: figures(window) });
      this.cursor.sample = sample.number;
    }
    this.cursor.event = events.at(-1)?.sequence ?? this.cursor.event;
    this.samples = this.samples.filter((sample) => sample.unix_seconds > now - KEPT_SECONDS);
    this.events = [...this.events, ...events].slice(-KEPT_EVENTS);
  }
}

/** A share is null where there was nothing to take it over. */
function figures(samples) {
  const [seconds, accepted, blocked, squeeze] = ["seconds", "accepted", "blocked", "squeeze_sum"].map((name) =>
    samples.reduce((sum, sample) => sum + sample[name], 0),
  );
  const requests = accepted + blocked;
  return {
    rate: requests / seconds,
    blocking: requests ? blocked / requests : null,
    squeeze: accepted ? squeeze / accepted : null,
  };
}
