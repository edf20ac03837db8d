import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';

test.each([
  ['src/protocol/message.ts', '../gateway/call.js', 1],
  ['src/gateway/gateway.ts', '../app.js', 1],
  ['src/usage/period.ts', '../tools/server-status-tool.js', 1],
  ['src/serve/http/old-sse.ts', '../../gateway/call.js', 0],
])('in %s, an import of %s has %i faults', async (filePath, target, faults) => {
  const eslint = new ESLint({ cwd: ROOT, overrideConfig: tseslint.configs.disableTypeChecked });
  const [{ messages }] = await eslint.lintText(`await import('${target}');\n`, { filePath });
  expect(messages.filter(({ ruleId }) => ruleId === 'trunkline/import-direction')).toHaveLength(faults);
});
