import type { Section } from "../types.ts";
import { growth } from "./growth.ts";
import { startup } from "./startup.ts";
import { streams } from "./streams.ts";

/** In the order of the table. */
export const sections: readonly Section[] = [streams, startup, growth];
