import { Text } from '@mantine/core';
import { Fragment } from 'react';

/** On a narrow screen it breaks after an underscore, and not inside a word. */
export function ToolName({ name }: { name: string }) {
  return (
    <Text inherit fw={500}>
      {name.split(/(?<=_)(?!_)/).map((word, index) => (
        <Fragment key={index}>
          {word}
          <wbr />
        </Fragment>
      ))}
    </Text>
  );
}
