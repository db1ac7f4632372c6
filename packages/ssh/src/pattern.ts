/** OpenSSH's patterns, with `*` and `?`. A regular expression made of one could take exponential time. */
function matchesPattern(text: string, pattern: string): boolean {
  let [star, resume, next] = [-1, 0, 0];
  for (let index = 0; index < text.length; ) {
    if (pattern[next] === "*") [star, resume] = [next++, index];
    else if (pattern[next] === "?" || pattern[next] === text[index]) [index, next] = [index + 1, next + 1];
    else if (star < 0) return false;
    else [index, next] = [++resume, star + 1];
  }
  return !/[^*]/.test(pattern.slice(next));
}

/** Whether one of the patterns matches, and none of those that start with `!`. */
export function matchesPatterns(text: string, patterns: readonly string[]): boolean {
  const excludes = (pattern: string): boolean => pattern.startsWith("!") && matchesPattern(text, pattern.slice(1));
  const includes = (pattern: string): boolean => !pattern.startsWith("!") && matchesPattern(text, pattern);
  return patterns.some(includes) && !patterns.some(excludes);
}
