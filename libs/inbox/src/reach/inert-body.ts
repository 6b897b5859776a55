/** Some Linux desktops read markup in a notification's body. */
export const inertBody = (text: string): string => text.replaceAll("<", "‹");
