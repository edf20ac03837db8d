import { expect, test } from 'vitest';
import { editText } from '../../src/config/edit/edit-text.js';
import { configFromText } from '../../src/config/load-config.js';

const JSON_TEXT = '{\n\t"mcpServers": { "a": { "command": "x", "args": ["1"] } }\n}\n';
const YAML_TEXT = 'mcpServers:\n  a:\n    command: x\n    args:\n      - 1\n';
const TOML_TEXT = '# mine\n[mcpServers.a]\ncommand = "x"\nargs = ["1"]\n';
const fenced = (language, text) => `\`\`\`${language}\n${text}\`\`\`\n`;

const launchesIn = async (file, text) =>
  (await configFromText(`/nowhere/${file}`, text, {})).servers.map(({ launch }) => [launch.command, ...launch.args]);

test.for([
  ['config.toml', TOML_TEXT],
  ['config', TOML_TEXT],
  ['trunkline.yaml', TOML_TEXT],
  ['config.toml', 'mcpServers = { a = { command = "x", args = ["1"] } }'],
  ['config.toml', YAML_TEXT],
  ['config.toml', JSON_TEXT],
  ['config.toml', `x-note = """\n${fenced('json', '{}\n')}"""\n${TOML_TEXT}`],
  ['mcp.json', fenced('json', JSON_TEXT)],
  ['mcp.json', `\n${fenced('', JSON_TEXT).trimEnd()}`],
  ['mcp.json', `\`\`\`json\n${JSON_TEXT}`],
  ['mcp.json', `Add this to your settings:\n\n~~~jsonc title="mcp.json"\n${JSON_TEXT}~~~\n\nThen restart.\n`],
  ['trunkline.yaml', fenced('yaml', YAML_TEXT)],
  ['trunkline.yaml', fenced('toml', TOML_TEXT)],
  ['README.md', `# Notes\n\nUsage:\n\n${fenced('json', JSON_TEXT)}\nLicence: MIT\n`],
  ['trunkline.yaml', YAML_TEXT.replaceAll('  ', '\t')],
  ['trunkline.yaml', YAML_TEXT.replace('      - 1', '\t- 1')],
  ['trunkline.yaml', fenced('yaml', YAML_TEXT.replaceAll('  ', '\t'))],
])('%s is read and edited when it holds %j', async ([file, text]) => {
  expect(await launchesIn(file, text)).toEqual([['x', '1']]);
  const edited = editText(file, text, [{ path: ['mcpServers', 'b'], value: { command: 'y' } }]);
  expect(await launchesIn(file, edited)).toEqual([['x', '1'], ['y']]);
});

test.for([
  ['config.toml', '[mcpServers.a\n', /toml:\d+:\d+: error: Not valid TOML/],
  ['config.toml', '[mcpServers.a]\ncommand = "C:\\Users\\me"\n', /toml:2:.*backslash/],
  ['config.toml', `${TOML_TEXT}timeout = "soon"\n`, /toml:5:1: error: mcpServers.a.timeout/],
  ['mcp.json', fenced('json', '{\n  "mcpServers" {}\n}\n'), /json:3:\d+: error: Not valid JSON/],
  ['config.toml', TOML_TEXT.replace('command ', 'command\u00a0'), /toml:3:.*no-break space/],
  ['mcp.json', fenced('json', JSON_TEXT).repeat(2), /json:6:1: .*second Markdown code block/],
  ['trunkline.yaml', `${fenced('yaml', YAML_TEXT)}toolMode: search\n`, /Settings follow this Markdown fence/],
  ['trunkline.yaml', `toolMode: search\n${fenced('yaml', YAML_TEXT)}`, /Line 2 is a Markdown fence/],
  ['trunkline.yaml', 'mcpServers:\n  a:\n    command: x\n\tdisabled: true\n', /Line 4 is indented with a tab/],
])('%s with %j is refused, and the cause is named', async ([file, text, cause]) => {
  await expect(launchesIn(file, text)).rejects.toThrow(cause);
});

test("Codex's own file is a configuration", async () => {
  const text = `model = "gpt-5"
approval_policy = "never"
[features]
apps = true
[projects."/work"]
trust_level = "trusted"

[mcp_servers.local]
command = "x"
env = { MY_KEY = "v" }
env_vars = ["PASSED_ON"]
required = true
startup_timeout_sec = 20
disabled_tools = ["a"]
excludeTools = ["b"]
tools.c.approval_mode = "prompt"

[mcp_servers.web]
url = "https://example.com/mcp"
bearer_token_env_var = "TOKEN"
http_headers = { X_Team = "t" }

[mcp_servers.signed]
url = "https://example.org/mcp"
scopes = ["read"]

[mcp_servers.off]
command = "y"
enabled = false
`;
  const { servers, warnings } = await configFromText('/nowhere/config.toml', text, { TOKEN: 't0', PASSED_ON: 'p' });
  expect(warnings).toEqual([]);
  expect(servers).toMatchObject([
    {
      launch: { command: 'x', env: { MY_KEY: 'v', PASSED_ON: 'p' } },
      startupTimeout: 20_000,
      excludeTools: ['b', 'a'],
    },
    { launch: { headers: { authorization: 'Bearer t0', x_team: 't' } } },
    { launch: { oauth: { scopes: ['read'] } } },
    expect.not.objectContaining({ launch: expect.anything() }),
  ]);
});
