// Packs the built product as a Claude Desktop bundle. Usage: bundle.js [FILE]
// It holds no SQLite addon, which macOS may refuse in a bundle: the app's own Node has node:sqlite.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const root = join(import.meta.dirname, '..');
const { name, version, description, license, keywords } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const output = resolve(process.argv[2] ?? `${name}.mcpb`);

const manifest = {
  manifest_version: '0.3',
  name,
  display_name: 'Trunkline',
  version,
  description,
  license,
  keywords,
  author: { name: 'The Trunkline authors' },
  server: {
    type: 'node',
    entry_point: 'dist/trunkline.js',
    mcp_config: {
      command: 'node',
      args: ['${__dirname}/dist/trunkline.js', 'stdio'],
      env: { TRUNKLINE_CONFIG: '${user_config.config}' },
    },
  },
  tools_generated: true,
  prompts_generated: true,
  user_config: {
    config: {
      type: 'file',
      title: 'Configuration',
      description: 'Leave it empty for the trunkline.yaml in your configuration folder.',
      required: false,
      default: '',
    },
  },
  compatibility: { platforms: ['darwin', 'win32', 'linux'], runtimes: { node: '>=22.13.0' } },
};

const folder = mkdtempSync(join(tmpdir(), 'trunkline-bundle-'));
try {
  for (const path of ['dist', 'LICENSE', 'README.md', 'SECURITY.md'])
    cpSync(join(root, path), join(folder, path), { recursive: true });
  writeFileSync(join(folder, 'manifest.json'), JSON.stringify(manifest, null, 2));
  // The packer leaves source maps out unless it is told otherwise.
  writeFileSync(join(folder, '.mcpbignore'), '!*.map\n');
  // Packing validates the manifest.
  execFileSync(
    process.execPath,
    [join(root, 'node_modules/@anthropic-ai/mcpb/dist/cli/cli.js'), 'pack', folder, output],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  console.log(output);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
