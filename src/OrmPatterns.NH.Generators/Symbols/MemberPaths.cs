using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Reporting;

namespace OrmPatterns.NH.Generators.Symbols;

/// <summary>Members from an entity, and the type of the last. <c>Cuts</c> are the places in the text where one name ends and the next begins.</summary>
internal sealed record MemberPath(string Text, ITypeSymbol Type, bool CrossesCollection, int[] Cuts)
{
    /// <summary>The type of one value: for a collection, of its elements.</summary>
    public ITypeSymbol Value => (Type.Element() ?? Type).NotNull();
}

/// <summary>Reads run-together names such as <c>AlbumArtistName</c> as paths from an entity.</summary>
internal sealed class MemberPaths(ITypeSymbol entity, ITypeSymbol id)
{
    private const string AnyId = "{id}";

    private readonly Dictionary<string, List<MemberPath>> _cache = [];

    public ITypeSymbol Entity { get; } = entity;

    /// <summary>
    /// Finds the paths that the text can mean; more than one makes it ambiguous. A path wins over another that cuts
    /// the text in the same places and more.
    /// </summary>
    public List<MemberPath> Find(string text)
    {
        if (_cache.TryGetValue(text, out var cached))
        {
            return cached;
        }

        var candidates = Walk(Entity, text, 0).ToList();
        if (candidates.Count == 0 && text == "Id")
        {
            candidates.Add(new MemberPath(AnyId, id, CrossesCollection: false, []));
        }
        else if (candidates.Count == 0 && !id.IsSimple() && !id.IsSameAs(Entity))
        {
            // A part of a composite id may be named without the id.
            candidates.AddRange(Walk(id, text, 0).Select(part => part with { Text = $"{AnyId}.{part.Text}" }));
        }

        var best = candidates.FindAll(path => !candidates.Exists(other => WinsOver(other, path)));
        _cache[text] = best;
        return best;
    }

    /// <summary>Returns the one path that the text means, and throws if there is none or several.</summary>
    public MemberPath Single(string text) =>
        Find(text) switch
        {
            { Count: 1 } only => only[0],
            { Count: 0 } => throw new MistakeException(
                Mistake.UnknownMember,
                $"{Entity.Name} has no member or path '{text}'.{Spelling.DidYouMean(text, Names())}"
            ),
            var several => throw new MistakeException(
                Mistake.AmbiguousPath,
                $"'{text}' could be {string.Join(" or ", several.Select(path => path.Text))}. Did you mean {string.Join(" or ", several.Select(path => $"'{path.Text.Replace('.', '_')}'"))}?"
            ),
        };

    /// <summary>Resolves a path that is written with dots.</summary>
    public MemberPath Dotted(string text)
    {
        var type = Entity;
        var crosses = false;
        foreach (var name in text.Split('.'))
        {
            crosses |= type.Element() is not null;
            var owner = (type.Element() ?? type).NotNull();
            type = owner.DataMembers().FirstOrDefault(member => member.Symbol.Name == name).Type
                ?? throw new MistakeException(
                    Mistake.UnknownMember,
                    $"{owner.Name} has no member '{name}'.{Spelling.DidYouMean(name, owner.DataMembers().Select(member => member.Symbol.Name))}"
                );
        }

        return new MemberPath(text, type, crosses, []);
    }

    /// <summary>The run-together names of the paths of up to three members, the short ones first.</summary>
    public IEnumerable<string> Names()
    {
        var level = new List<(string Name, ITypeSymbol Type)> { ("", Entity) };
        var names = new List<string>();
        for (var depth = 0; depth < 3 && names.Count < 2000; depth++)
        {
            level =
            [
                .. level.SelectMany(owner =>
                    Inside(owner.Type).Select(member => (owner.Name + Capital(member.Symbol.Name), member.Type))
                ),
            ];
            names.AddRange(level.Select(path => path.Name));
        }

        return names.Concat(Inside(id).Select(part => Capital(part.Symbol.Name)));
    }

    public static string Capital(string name) => char.ToUpperInvariant(name[0]) + name.Substring(1);

    private static bool WinsOver(MemberPath path, MemberPath other) =>
        path.Cuts.Length < other.Cuts.Length && !path.Cuts.Except(other.Cuts).Any();

    /// <summary>Lists the members by which a path can go on from a type. For a collection, they are those of its elements.</summary>
    private static IEnumerable<(ISymbol Symbol, ITypeSymbol Type)> Inside(ITypeSymbol type)
    {
        var value = (type.Element() ?? type).NotNull();
        return value.IsSimple() ? [] : value.DataMembers();
    }

    private static IEnumerable<MemberPath> Walk(ITypeSymbol owner, string text, int start)
    {
        foreach (var (member, type) in Inside(owner))
        {
            var end = start + member.Name.Length;
            if (string.CompareOrdinal(text, start, Capital(member.Name), 0, member.Name.Length) != 0)
            {
                continue;
            }

            if (end == text.Length)
            {
                yield return new MemberPath(member.Name, type, CrossesCollection: false, []);
                continue;
            }

            var next = text[end] == '_' ? end + 1 : end;
            foreach (var rest in Walk(type, text, next))
            {
                var crossesCollection = rest.CrossesCollection || type.Element() is not null;
                yield return new MemberPath(
                    $"{member.Name}.{rest.Text}",
                    rest.Type,
                    crossesCollection,
                    [end, .. rest.Cuts]
                );
            }
        }
    }
}
