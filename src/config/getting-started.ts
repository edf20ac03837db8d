/** What someone with no servers is told, wherever they look. */
export function howToAddServers(file = 'trunkline.yaml'): string {
  return [
    'No servers are configured. "trunkline init" gathers those of your hosts, and "trunkline add NAME" adds one.',
    `Or put this in ${file}:`,
    '',
    '  mcpServers:',
    '    memory: { command: npx, args: [-y, "@modelcontextprotocol/server-memory"] }',
    '',
    'Or pass --config with the file that Claude Desktop, Cursor or VS Code already uses.',
  ].join('\n');
}
