// The network and its spectrum. Fibre 2 * link runs from the link's source to its target, and the next one runs back.

import { shortened } from "./format.js";

export class Network {
  constructor(drawing) {
    Object.assign(this, drawing);
    this.fibreCount = 2 * this.links.length;
    this.identity = JSON.stringify([this.nodes.map((node) => node.name), this.links]); // equal for the same network
    this.reserved = this.unpackSpectrum(drawing.reserved);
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

  nodeNamed(name) {
    return this.nodes.findIndex((node) => node.name === name);
  }

  /** Of a link in an event, whose number may be that of an earlier network. */
  pastLinkName({ source, target, number }) {
    const isSame = number < this.links.length && this.endNames(2 * number).join() === [source, target].join();
    return isSame ? this.linkName(number) : `${source} – ${target}`;
  }

  /** A flow's segments, each with its nodes and its fibres. Regenerators or switches stand between them. */
  segmentsOf(flow) {
    const fibres = this.fibresOf(flow);
    if (!flow.segments.length) return [{ ...flow, fibres }];
    return flow.segments.map((segment) => {
      const [first, last] = [segment.source, segment.target].map((name) => flow.nodes.indexOf(name));
      return { ...segment, nodes: flow.nodes.slice(first, last + 1), fibres: fibres.slice(first, last) };
    });
  }

  /** A flow's lightpaths, each with the Gb/s that the flow takes. A groomed segment may have several, side by side. */
  lightpathsOf(flow) {
    return this.segmentsOf(flow).flatMap((segment) => {
      const shares = segment.shares.length ? segment.shares : [{ rate_gbps: flow.rate_gbps }];
      return shares.map((share, at) => ({ ...segment, ...share, beside: at > 0 }));
    });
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
