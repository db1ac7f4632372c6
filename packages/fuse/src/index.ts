export { BACKEND_NAMES, type Backend, type BackendName } from "./backend.ts";
export { loadBackend, type Mount, type MountSettings, mountTree } from "./mount.ts";
export { prepareMountPoint, unmountPath } from "./mount-point.ts";
export { type MountOptions, parseMountOptions } from "./options.ts";
