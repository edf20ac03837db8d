import { join } from 'node:path';
import type { Folders } from '../folders.js';
import type { KnownHost } from '../host.js';
import { shadows } from './common.js';

export function rooCode({ apps }: Folders): KnownHost {
  const extension = join(apps, 'Code', 'User', 'globalStorage', 'rooveterinaryinc.roo-cline');
  return {
    name: 'roo-code',
    title: 'Roo Code',
    file: join(extension, 'settings', 'mcp_settings.json'),
    marker: extension,
    fileNames: ['mcp_settings.json', '.roo/mcp.json'],
    key: 'mcpServers',
    references: 'braces',
    startsInProject: true,
    asksForVariables: { reference: '${env:NAME}' },
    timeLimits: { timeout: 60 },
    ruleSources: [{ folders: ['.roo'], files: ['mcp.json'], paths: [shadows('mcpServers')] }],
    longestName: 48,
  };
}
