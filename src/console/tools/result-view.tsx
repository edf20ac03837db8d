import { Group, Stack, Title } from '@mantine/core';
import type { ToolResult } from '../api/replies.js';
import { Block } from '../parts/block.js';
import { count, duration } from '../parts/format.js';
import { OutsideLink } from '../parts/outside-link.js';
import { Aside } from '../parts/panel.js';
import { StateBadge } from '../parts/state-badge.js';

/** A result may be megabytes long, and laying that out would freeze the tab. */
const MOST = { characters: 100_000, parts: 100 };

export function ResultView({ result, milliseconds }: { result: ToolResult; milliseconds: number }) {
  const parts: unknown[] = Array.isArray(result.content) ? result.content : [];
  return (
    <Stack component="section" aria-label="Result" gap="xs">
      <Group gap="xs">
        <Title order={3}>Result</Title>
        <StateBadge state={result.isError ? 'error' : 'ok'} />
        <Aside>{duration(milliseconds)}</Aside>
      </Group>
      {parts.slice(0, MOST.parts).map((part, index) => (
        <Part key={index} part={part} />
      ))}
      {parts.length === 0 || parts.length > MOST.parts ? (
        <Excerpt label="Whole result" value={result} />
      ) : (
        result.structuredContent !== undefined && (
          <details>
            <summary>Structured content</summary>
            <Excerpt label="Structured content" value={result.structuredContent} />
          </details>
        )
      )}
    </Stack>
  );
}

function Part({ part }: { part: unknown }) {
  const { type, text, data, mimeType, uri } = (part ?? {}) as Record<string, unknown>;
  if (type === 'resource_link' && typeof uri === 'string') return <OutsideLink url={uri} />;
  if (
    type === 'image' &&
    typeof data === 'string' &&
    typeof mimeType === 'string' &&
    /^image\/(?:png|jpeg|gif|webp)$/.test(mimeType)
  )
    return <img className="picture" alt="What the tool gave" src={`data:${mimeType};base64,${data}`} />;
  return <Excerpt label="Content" value={type === 'text' && typeof text === 'string' ? text : part} />;
}

function Excerpt({ label, value }: { label: string; value: unknown }) {
  const text = typeof value === 'string' ? value : JSON.stringify(value, null, 2);
  const left = text.length - MOST.characters;
  return (
    <Block label={label}>
      {text.slice(0, MOST.characters)}
      {left > 0 && `\n… and ${count(left)} more characters`}
    </Block>
  );
}
