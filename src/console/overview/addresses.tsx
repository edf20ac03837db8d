import { Code, Group, Stack, Text } from '@mantine/core';
import { useMemo } from 'react';
import { encode } from 'uqr';
import type { Overview } from '../api/replies.js';
import { CopyLine } from '../parts/copy-line.js';
import { Aside, Panel } from '../parts/panel.js';

export function Addresses({ url, tunnels, version }: Overview) {
  const addresses = tunnels.map((tunnel) => new URL('/mcp', tunnel).href);
  return (
    <Panel title="Connect a client" aside={<Aside>Trunkline {version}</Aside>}>
      <Group align="flex-start" gap="lg">
        <Stack gap={6} flex="1 1 16rem">
          <Text size="sm">At this address</Text>
          <CopyLine label="MCP address" text={url} />
          <Text size="sm" mt="xs">
            From anywhere, through the tunnel
          </Text>
          {addresses.map((address) => (
            <CopyLine key={address} label="public address" text={address} />
          ))}
          {addresses.length === 0 && (
            <Aside>
              No tunnel is open. <Code>trunkline serve --tunnel</Code> gives a public address and its QR code.
            </Aside>
          )}
        </Stack>
        {addresses.map((address) => (
          <QrCode key={address} text={address} />
        ))}
      </Group>
    </Panel>
  );
}

/** Dark on light in either theme, with a quiet border: not every scanner reads anything else. */
function QrCode({ text }: { text: string }) {
  const { size, data } = useMemo(() => encode(text, { border: 4 }), [text]);
  const path = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ''))).join('');
  return (
    <svg role="img" aria-label={`QR code of ${text}`} width={156} height={156} viewBox={`0 0 ${size} ${size}`}>
      <rect width={size} height={size} rx={2} fill="#fff" />
      <path d={path} shapeRendering="crispEdges" />
    </svg>
  );
}
