using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Methods;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Output;

/// <summary>The outcome for one interface. It holds no symbol, so that nothing keeps an old compilation alive.</summary>
internal sealed record GeneratedRepository(string FileName, string? Source, IReadOnlyList<Problem> Problems);

/// <summary>Writes the class for one repository interface.</summary>
internal sealed class RepositoryWriter(INamedTypeSymbol repository, Compilation compilation)
{
    private readonly List<Problem> _problems = [];
    private readonly List<string> _members = [];
    private readonly HashSet<string> _fields = [];

    public GeneratedRepository Write(CancellationToken cancellationToken)
    {
        var bases = repository.AllInterfaces.Where(contract => contract.Is(Types.Library, "IRepository")).ToList();
        var fileName =
            $"{string.Concat(repository.ToDisplayString().Select(c => char.IsLetterOrDigit(c) || c == '.' ? c : '_'))}.g.cs";
        if (FindFault(bases.Count) is { } fault)
        {
            return new GeneratedRepository(
                fileName,
                null,
                [Problem.At(repository.Locations[0], Mistake.Declaration, $"{repository.Name} {fault}.")]
            );
        }

        var subject = new Subject(
            repository.Name,
            bases[0].TypeArguments[0].NotNull(),
            bases[0].TypeArguments[1],
            compilation
        );
        var contracts = repository.AllInterfaces.Prepend(repository).ToList();
        var withBody = new HashSet<ISymbol>(
            contracts
                .SelectMany(contract => contract.GetMembers())
                .Where(member => !member.IsAbstract)
                .SelectMany(Implemented),
            SymbolEqualityComparer.Default
        );
        var toImplement = contracts
            .OrderBy(contract => contract.IsSameAs(bases[0]))
            .Where(contract => contract.SpecialType != SpecialType.System_IDisposable);
        foreach (var contract in toImplement)
        {
            var target = contract.IsSameAs(bases[0]) ? "Entities" : null;
            foreach (var member in contract.GetMembers().Where(NeedsImplementation))
            {
                cancellationToken.ThrowIfCancellationRequested();
                Add(member, target, subject);
            }
        }

        return new GeneratedRepository(fileName, Source(bases[0]), _problems);

        bool NeedsImplementation(ISymbol member) =>
            member is { IsAbstract: true, IsStatic: false } && IsDeclaredMember(member) && !withBody.Contains(member);
    }

    // Accessors are left out, because they are written with their property or event.
    private static bool IsDeclaredMember(ISymbol member) =>
        member is IMethodSymbol { MethodKind: MethodKind.Ordinary } or IPropertySymbol or IEventSymbol;

    private static IEnumerable<ISymbol> Implemented(ISymbol member) =>
        (member as IMethodSymbol)?.ExplicitInterfaceImplementations
        ?? (IEnumerable<ISymbol>?)(member as IPropertySymbol)?.ExplicitInterfaceImplementations
        ?? [];

    /// <summary>Says why the interface cannot be implemented, or returns null if it can.</summary>
    private string? FindFault(int repositoryBases)
    {
        if (repositoryBases != 1)
        {
            return "must extend exactly one IRepository<TEntity, TId>";
        }

        if (repository.IsGenericType)
        {
            return "is generic. Remove [Repository] from it, and put that on the interfaces that extend it";
        }

        if (repository.IsFileLocal || !compilation.IsSymbolAccessibleWithin(repository, compilation.Assembly))
        {
            return "must be public or internal";
        }

        return null;
    }

    /// <summary>Implements a member by forwarding it or as a query. After a mistake, it adds a problem and a stub.</summary>
    private void Add(ISymbol member, string? target, Subject subject)
    {
        try
        {
            target ??= PartOf(member.ContainingType);
            if (target is not null)
            {
                _members.Add(Signatures.Forward(member, target));
            }
            else if (member is IMethodSymbol method)
            {
                var query = new QueryDefinition(method, subject);
                _members.Add(Query(method, query));
                if (query.Warning is { } warning)
                {
                    Report(member, Mistake.SwappedNames, warning);
                }
            }
            else
            {
                throw new MistakeException(
                    Mistake.Declaration,
                    "Only methods can be queries. Give the member a body, or a hand-written part."
                );
            }
        }
        catch (MistakeException mistake)
        {
            Report(member, mistake.Mistake, mistake.Message);
            _members.Add(Signatures.Forward(member, target: null));
        }
    }

    private void Report(ISymbol member, Mistake mistake, string message)
    {
        var place = member.Locations.FirstOrDefault(location => location.IsInSource) ?? repository.Locations[0];
        _problems.Add(Problem.At(place, mistake, $"{repository.Name}.{member.Name}: {message}"));
    }

    /// <summary>The hand-written class that has the interface's members: its own, or that of a part which extends it.</summary>
    private string? PartOf(INamedTypeSymbol contract)
    {
        var owner = repository
            .AllInterfaces.Where(other => other.AllInterfaces.Any(contract.IsSameAs))
            .Prepend(contract)
            .FirstOrDefault(candidate => candidate.Attribute("ImplementedBy") is not null);
        if (owner?.Attribute("ImplementedBy")!.ConstructorArguments.FirstOrDefault().Value is not INamedTypeSymbol part)
        {
            return null;
        }

        if (part.IsUnboundGenericType && part.Arity == owner.Arity)
        {
            part = part.OriginalDefinition.Construct([.. owner.TypeArguments]);
        }

        if (
            part is not { IsAbstract: false, IsReferenceType: true }
            || !part.Extends(owner)
            || !compilation.IsSymbolAccessibleWithin(part, compilation.Assembly)
        )
        {
            throw new MistakeException(
                Mistake.HandWrittenPart,
                $"{part.Short()} must be a class that implements {owner.Short()}, is not abstract, and is visible here."
            );
        }

        return $"(({contract.Code()})_context.Part<{part.Code()}>())";
    }

    private string Query(IMethodSymbol method, QueryDefinition query)
    {
        var field = Enumerable
            .Range(1, int.MaxValue - 1)
            .Select(n => $"{method.Name}Query{(n == 1 ? "" : n)}")
            .First(_fields.Add);
        var modifier = query.Returns is { IsAsync: true, Container: not Container.Stream } ? "async " : "";
        return $"private static readonly QueryMethod {field} = {string.Join("\n        ", query.Steps)};\n\n    {modifier}{Signatures.Of(method)}\n        => {query.Call(field)};";
    }

    private string Source(INamedTypeSymbol entities)
    {
        var space = repository.ContainingNamespace.IsGlobalNamespace
            ? ""
            : repository.ContainingNamespace.ToDisplayString();
        var name = $"{repository.ToDisplayString().Substring(space.Length).Trim('.').Replace('.', '_')}Implementation";

        // In the library's own namespace, no type of the user's can hide one that the code names.
        var home =
            $"OrmPatterns.NH.Generated.{(space.Length == 0 ? "Repositories" : $"In_{space.Replace('.', '_').Replace("@", "")}")}";
        return $$"""
            // <auto-generated/>
            #nullable enable annotations
            #pragma warning disable CS0612, CS0618, CS1591

            using System.Linq;

            [assembly: global::OrmPatterns.NH.Generated.GeneratedRepository(typeof({{repository.Code()}}), typeof(global::{{home}}.{{name}}))]

            namespace {{home}};

            [global::System.CodeDom.Compiler.GeneratedCode("OrmPatterns.NH.Generators", "1")]
            internal sealed class {{name}} : {{repository.Code()}}, global::System.IDisposable
            {
                private readonly RepositoryContext _context;
                private {{entities.Code()}}? _entities;

                public {{name}}(RepositoryContext context) => _context = context;

                private {{entities.Code()}} Entities => _entities ??= _context.Entities<{{string.Join(
                ", ",
                entities.TypeArguments.Select(Types.Code)
            )}}>();

                {{string.Join("\n\n    ", _members)}}

                void global::System.IDisposable.Dispose() => _context.Dispose();
            }

            """;
    }
}
