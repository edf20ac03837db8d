import type { App } from '../app.js';
import { formatProblem, UsageError } from '../config/problems.js';

export function requireBackend({ parts: { models }, config }: App): void {
  if (models.has('chat')) return;
  const disabled = config.warnings.filter(({ key }) => key?.startsWith('llm.')).map(formatProblem);
  const advice = [
    `Add one to ${config.file}:`,
    '',
    '  llm:',
    '    backends:',
    '      small: { provider: ollama, model: "qwen3:4b" }',
  ];
  throw new UsageError(['There is no model backend.', ...(disabled.length > 0 ? disabled : advice)].join('\n'));
}
