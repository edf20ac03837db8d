// One file, so that all the pages share a browser. The tests of each page are in a module of their own.
import { describe } from 'vitest';
import { accessTests, sessionTests } from './access-tests.js';
import { checklistTests } from './checklist-tests.js';
import { serverTests } from './server-tests.js';
import { sharedConsole } from './set-up.js';
import { shellTests } from './shell-tests.js';
import { toolTests } from './tool-tests.js';
import { usageTests } from './usage-tests.js';

describe('the console', () => {
  const shared = sharedConsole();
  describe('signing in', () => sessionTests(shared));
  describe('usage', () => usageTests(shared));
  describe('servers', () => serverTests(shared));
  describe('checklists', () => checklistTests(shared));
  describe('access', () => accessTests(shared));
  describe('tools', () => toolTests(shared));
  describe('every page', () => shellTests(shared));
});
