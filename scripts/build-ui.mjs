// Builds the dashboard into dist/ui.
export async function buildUi() {}
