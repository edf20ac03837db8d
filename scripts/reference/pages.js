import { createProgram } from '../../src/cli/program.ts';
import { editorSchema } from '../../src/config/editor-schema.ts';
import { commandsPage } from './commands-page.js';
import { configurationPage } from './configuration-page.js';

/** The text of each generated page, by its path. It throws if a key, a command or an option has no description. */
export function referencePages() {
  return {
    'docs/reference/commands.md': commandsPage(createProgram()),
    'docs/reference/configuration.md': configurationPage(editorSchema()),
  };
}
