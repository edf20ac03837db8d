import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { ROOT } from '../support/paths.js';
import { World } from '../support/world.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'examples/README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).flatMap((name) =>
    name.endsWith('.md') ? `docs/${name}` : [],
  ),
];
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const prose = (page) => read(page).replace(/^ *```[^]*?^ *```/gm, '');
const anchorsOf = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading that exist, and the README leads to every page', () => {
  const links = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
      page,
      anchor,
      target: path ? join(dirname(page), path) : page,
    })),
  );
  expect(
    links.filter(
      ({ target, anchor }) => !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    ),
  ).toEqual([]);
  expect(
    PAGES.filter(
      (page) => page !== 'README.md' && !links.some((link) => link.page === 'README.md' && link.target === page),
    ),
  ).toEqual([]);
});

test('every command and flag that a page shows exists', () => {
  const lines = PAGES.flatMap((page) =>
    [...read(page).matchAll(/(?:^ *|`|\$\()trunkline ([a-z][^`\n#)]*)/gm)].map(([, line]) =>
      line.replace(/ -- .*/, '').trim(),
    ),
  );
  expect(lines.length).toBeGreaterThan(50);
  const program = createProgram();
  const unknown = lines.filter((line) => {
    const [first, second] = line.split(' ');
    const outer = program.commands.find((each) => each.name() === first);
    const command = outer?.commands.find((each) => each.name() === second) ?? outer;
    return (
      !command ||
      (line.match(/(?<= )--[a-z-]+/g) ?? []).some(
        (flag) => ![...program.options, ...command.options].some(({ long }) => long === flag),
      )
    );
  });
  expect(unknown).toEqual([]);
});

const EXAMPLES = [
  ...PAGES.flatMap((page) =>
    [...read(page).matchAll(/^( *)```yaml\n([^]*?)^ *```/gm)].map(([, indent, text], index) => [
      `${page}, block ${index + 1}`,
      text.replace(new RegExp(`^${indent}`, 'gm'), ''),
    ]),
  ),
  ...readdirSync(join(ROOT, 'examples'), { recursive: true })
    .filter((path) => /(?:trunkline|demo)\.yaml$/.test(path))
    .map((path) => [`examples/${path}`, read(`examples/${path}`)]),
];

test.concurrent.for(EXAMPLES)('the configuration in %s is valid', async ([, text], { onTestFinished }) => {
  const here = new World();
  onTestFinished(() => here.close());
  here.write(
    'trunkline.yaml',
    text.replace(/\$\{secret:[\w.-]+\}/g, (reference) =>
      reference.includes('webhook') ? 'https://example.com/hook' : 'secret',
    ),
  );
  const env = { DATABASE_URL: 'postgres://db/trunkline', REDIS_URL: 'redis://redis', RELEASE_DIR: here.home };
  const { valid, problems } = JSON.parse((await here.run(['validate', '--json'], { env })).stdout);
  // An example may name a variable, a certificate, a server or a backend that is set elsewhere.
  const isExcused = ({ severity, message }) =>
    severity === 'warning' &&
    /is not set in the environment|no such server|matches no backend|ENOENT.*\.pem/.test(message);
  expect({ valid, problems: problems.filter((problem) => !isExcused(problem)) }).toEqual({ valid: true, problems: [] });
});
