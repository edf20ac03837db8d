import { findLocations } from '../../config/locations.js';
import { AuditLog } from '../../store/audit-log.js';
import { print, warn } from '../output.js';
import type { CommonOptions } from '../program.js';

export default function audit({ config, json, lines }: CommonOptions & { lines: number }): void {
  for (const entry of new AuditLog(findLocations(config, process.env).stateFolder, warn).latest(lines)) {
    const { at, event, ...details } = entry;
    print(
      json
        ? JSON.stringify(entry)
        : [at, event, ...Object.entries(details).map(([name, value]) => `${name}=${JSON.stringify(value)}`)].join(' '),
    );
  }
}
