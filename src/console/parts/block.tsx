import type { ComponentProps } from 'react';

/** Text as it was written. It can scroll, so the keyboard must be able to reach it. */
export function Block({ label, ...props }: { label: string } & ComponentProps<'pre'>) {
  return <pre className="block" role="group" aria-label={label} tabIndex={0} {...props} />;
}

export function Diff({ label, patch }: { label: string; patch: string }) {
  const lines = patch.trimEnd().split('\n');
  const firstHunk = lines.findIndex((line) => line.startsWith('@@'));
  return (
    <Block label={label} className="block whole">
      {lines.slice(firstHunk + 1).map((line, index) => (
        <span key={index} className={line.startsWith('+') ? 'added' : line.startsWith('-') ? 'removed' : undefined}>
          {line.startsWith('@@') ? '⋯' : line}
        </span>
      ))}
    </Block>
  );
}
