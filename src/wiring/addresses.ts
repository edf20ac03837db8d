import { Listeners } from '../lifetime/listeners.js';
import type { TunnelInfo } from '../serve/http/request-origin.js';

/** Where this gateway can be reached. The listeners fill it in as they open. */
export class Addresses {
  /** Fires when a tunnel has a new URL. */
  readonly onChange = new Listeners();
  /** Of the HTTP listener, with no path. */
  url: string | undefined;
  readonly tunnels: TunnelInfo[] = [];

  get tunnelUrls(): string[] {
    return this.tunnels.flatMap(({ origins }) => origins[0] ?? []);
  }

  /** Where links to files lead, if this process serves them. */
  get linkUrl(): string | undefined {
    const tunnel = this.tunnels.find(
      ({ exposes, origins }) => exposes.includes('files') && origins[0]?.startsWith('http'),
    );
    return tunnel?.origins[0] ?? this.url;
  }
}
