import { Button, type ButtonProps } from '@mantine/core';
import { useState } from 'react';
import { messageOf } from '../api/request.js';
import { notify } from '../shell/notice.js';

interface Props extends ButtonProps {
  act: () => Promise<unknown>;
  /** What to say once it has worked. */
  done?: string;
  'aria-label'?: string;
}

export function ActionButton({ act, done, ...props }: Props) {
  const [isBusy, setBusy] = useState(false);
  const onClick = () => {
    setBusy(true);
    act()
      .then(() => done && notify(done))
      .catch((error: unknown) => notify(messageOf(error), 'fault'))
      .finally(() => setBusy(false));
  };
  return <Button variant="default" size="xs" loading={isBusy} onClick={onClick} {...props} />;
}
