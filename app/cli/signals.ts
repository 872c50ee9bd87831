// npm passes on the Ctrl-C that the terminal has also sent, so one key press can arrive twice.
const SAME_PRESS_MS = 1000;

/** Resolves at the first SIGINT or SIGTERM. A later one ends the process at once. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    let first: number | undefined;
    const onSignal = (): void => {
      first ??= Date.now();
      if (Date.now() - first > SAME_PRESS_MS) process.exit(1);
      resolve();
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}
