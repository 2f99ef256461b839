export const cronMeaning = ``;
