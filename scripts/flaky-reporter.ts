import type { Reporter, TestCase } from "vitest/node";

/** A test that passes only at its second try is still a fault, in it or in the product, so it must not pass in silence. */
export const flakyReporter: Reporter = {
  onTestCaseResult(test: TestCase): void {
    if (!test.diagnostic()?.flaky) return;
    const causes = (test.result().errors ?? []).map(({ message }) => message).join("\n");
    console.warn(`FLAKY ${test.module.relativeModuleId} > ${test.fullName}\n${causes}`);
  },
};
