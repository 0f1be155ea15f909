const KEY = 'capstan.theme';

/** Without a choice, the system's setting holds. */
export function applyTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? '';
}

export function switchTheme(): void {
  const current = localStorage.getItem(KEY) ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');
  localStorage.setItem(KEY, current === 'dark' ? 'light' : 'dark');
  applyTheme();
}
