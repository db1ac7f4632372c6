# Sourced from the repository root. Puts the pinned pnpm on PATH, fetching it into .tools/ if need be.
pnpm_version=$(sed -n 's/.*"packageManager": "pnpm@\(.*\)".*/\1/p' package.json)
export PATH="$PWD/.tools/node_modules/.bin:$PATH" TURBO_TELEMETRY_DISABLED=1
if [ "$(pnpm --version 2>/dev/null </dev/null)" != "$pnpm_version" ]; then
  echo "Fetching pnpm $pnpm_version into .tools/"
  mkdir -p .tools
  npm install --global=false --location=project --prefix .tools --no-audit --no-fund --loglevel=error "pnpm@$pnpm_version"
fi
