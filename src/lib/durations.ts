/** For people, such as `120 ms`, `4.2 s` or `3 min 5 s`. */
export function describeDuration(seconds: number): string {
  if (seconds < 0.9995) return `${Math.round(Math.max(0, seconds) * 1000)} ms`;
  if (seconds < 9.95) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  const pair = (size: number, unit: string, smallSize: number, smallUnit: string): string => {
    const small = Math.floor((whole % size) / smallSize);
    return `${Math.floor(whole / size)} ${unit}${small ? ` ${small} ${smallUnit}` : ''}`;
  };
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return pair(60, 'min', 1, 's');
  return whole < 86_400 ? pair(3600, 'h', 60, 'min') : pair(86_400, 'd', 3600, 'h');
}
