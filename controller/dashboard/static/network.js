// The network and its spectrum. Fibre 2 * link runs from the link's source to its target, and the next one runs back.

import { shortened } from "./format.js";

export class Network {
  constructor(drawing) {
    Object.assign(this, drawing);
    this.fibreCount = 2 * this.links.length;
    this.plant = JSON.stringify([this.nodes.map((node) => node.name), this.links]); // equal for the same network
    const bundles = new Map(); // the links between the same two nodes
    this.links.forEach((link, number) => {
      const key = [link.source, link.target].sort().join();
      if (!bundles.has(key)) bundles.set(key, []);
      link.bundle = bundles.get(key);
      link.bundle.push(number);
    });
  }

  endNames(fibre) {
    const { source, target } = this.links[fibre >> 1];
    return (fibre % 2 ? [target, source] : [source, target]).map((node) => this.nodes[node].name);
  }

  /** Parallel links are told apart by the number that `opdpp link fail --link` takes. */
  linkName(link, letters = Infinity) {
    const ends = this.endNames(2 * link).map((name) => shortened(name, letters));
    return ends.join(" – ") + (this.links[link].bundle.length > 1 ? ` #${link}` : "");
  }

  fibresOf(flow) {
    return flow.links.map((link, hop) => 2 * link + (this.endNames(2 * link)[0] === flow.nodes[hop] ? 0 : 1));
  }

  /** From a bit for each slot, to a byte for each slot and a count for each fibre. */
  unpackSpectrum(base64) {
    const packed = atob(base64);
    const rowBytes = Math.ceil(this.slots / 8);
    const held = new Uint8Array(this.fibreCount * this.slots);
    const used = new Array(this.fibreCount).fill(0);
    for (let fibre = 0; fibre < this.fibreCount; fibre++) {
      for (let slot = 0; slot < this.slots; slot++) {
        const bit = (packed.charCodeAt(fibre * rowBytes + (slot >> 3)) >> (7 - (slot % 8))) & 1;
        held[fibre * this.slots + slot] = bit;
        used[fibre] += bit;
      }
    }
    return { held, used };
  }
}
