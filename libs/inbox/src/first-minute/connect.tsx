import { useState } from "react";
import { Snippet } from "../shell/snippet.tsx";
import { RECIPES, settingsFor } from "./recipes.ts";

export function Connect({ namespace }: { namespace: string }) {
  const [recipe, setRecipe] = useState(RECIPES[0]);
  const url = new URL("./", location.href).href.replace(/\/$/, "");
  return (
    <div className="recipes">
      <div className="kinds">
        {RECIPES.map((each) => (
          <button key={each.name} type="button" aria-pressed={each === recipe} onClick={() => setRecipe(each)}>
            {each.name}
          </button>
        ))}
      </div>
      <p aria-live="polite">{recipe?.says}</p>
      {recipe && <Snippet text={recipe.code} name="the example" />}
      <p className="quiet">
        In a clone, the command is <code>npx handraise</code>. In the folder of <code>handraise up</code>, an agent
        finds the address and a token by itself, and asks in the namespace “default”. Otherwise give it these. An
        administrator makes its token under Tokens, or with <code>handraise token create NAME --role agent</code>.
      </p>
      <Snippet text={settingsFor(url, namespace)} name="the settings" />
    </div>
  );
}
