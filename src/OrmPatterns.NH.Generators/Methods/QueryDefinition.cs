using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using OrmPatterns.NH.Generators.Grammar;
using OrmPatterns.NH.Generators.Reporting;
using OrmPatterns.NH.Generators.Symbols;

namespace OrmPatterns.NH.Generators.Methods;

/// <summary>The entity of a repository and the type of its id.</summary>
internal sealed record Subject(string Repository, ITypeSymbol Entity, ITypeSymbol Id, Compilation Compilation);

/// <summary>One query method, checked: the builder calls that describe it, and the expression that runs it.</summary>
internal sealed class QueryDefinition
{
    private readonly IMethodSymbol _method;
    private readonly Subject _subject;
    private readonly Parameters _parameters;
    private readonly ITypeSymbol? _item;
    private readonly string _verb = "Find";

    public QueryDefinition(IMethodSymbol method, Subject subject)
    {
        if (method.IsGenericMethod || method.Parameters.Any(parameter => parameter.RefKind != RefKind.None))
        {
            throw new MistakeException(
                Mistake.Declaration,
                "A query has no type parameters, and no ref, in or out parameters. Give the method a body, or a hand-written part."
            );
        }

        _method = method;
        _subject = subject;
        _parameters = new Parameters(method);
        Returns = ReturnKind.Of(method.ReturnType);
        _item = Returns.Item?.NotNull();
        _parameters.Check(Returns);
        var name = Types.Literal($"{subject.Repository}.{method.Name}");
        var written = method.Attribute("Query") ?? method.Attribute("NamedQuery");
        if (written?.ConstructorArguments.FirstOrDefault().Value is string text)
        {
            Declare(name, written, text);
        }
        else
        {
            var words = new MethodName(method.Name);
            _verb = CanonicalVerb(words.Verb);
            Derive(name, words);
        }

        AddAttributes(
            returnsEntities: written is null
                ? _item.Extends(subject.Entity) || _verb == "Delete"
                : _item?.IsSimple() == false
        );
    }

    public ReturnKind Returns { get; }

    public List<string> Steps { get; } = [];

    /// <summary>What compiles, but is probably not meant.</summary>
    public string? Warning { get; private set; }

    private ITypeSymbol Entity => _item.Extends(_subject.Entity) ? _item! : _subject.Entity;

    /// <summary>Writes the expression that runs the query, whose description is in the given field.</summary>
    public string Call(string field)
    {
        var token = _parameters.Token is { } parameter ? $", {parameter.Identifier()}" : "";
        var values = string.Join(", ", _parameters.Values.Select(Types.Identifier));
        var call = $"_context.{(Returns.IsAsync ? "CallAsync" : "Call")}({field}, [{values}]{token})";
        if (_parameters.Sort is { } sort)
        {
            call += $".With({sort.Identifier()})";
        }

        if (_parameters.Plan is { } plan)
        {
            call += $".With({plan.Identifier()})";
        }

        var item = Returns.Item?.Code();
        var page = _parameters.Page?.Identifier();
        return (_verb, Returns.Container) switch
        {
            ("Count", _) => _item!.SpecialType == SpecialType.System_Int32
                ? $"checked((int){Wait("Count()")})"
                : Wait("Count()"),
            ("Exists", _) => Wait("Exists()"),
            ("Delete", Container.One) when !Returns.IsWholeNumber => Wait(
                $"Delete{(Returns.CanBeNull ? "OneOrNull" : "One")}<{item}>()"
            ),
            ("Delete", Container.One) => $"({Wait($"Delete<{Entity.Code()}>()")}).Count",
            ("Delete", _) => Finish($"Delete<{Entity.Code()}>()", Returns.Finish),
            (_, Container.Nothing) => Wait("Execute()"),
            (_, Container.One) => Wait($"{(Returns.CanBeNull ? "OneOrNull" : "One")}<{item}>()"),
            (_, Container.List) when page is not null => Finish(
                $"Slice<{item}>({page})",
                $".Items{(Returns.Finish.Length > 0 ? Returns.Finish : ".ToList()")}"
            ),
            (_, Container.List) => Finish($"List<{item}>()", Returns.Finish),
            (_, Container.Stream) => $"{call}.Stream<{item}>()",
            (_, var kind) => Wait($"{kind}<{item}>({page})"),
        };

        string Wait(string last) =>
            Returns.IsAsync ? $"await {call}.{last}.ConfigureAwait(false)" : $"RepositoryContext.Now({call}.{last})";

        string Finish(string last, string conversion) =>
            conversion.Length == 0 ? Wait(last) : $"({Wait(last)}){conversion}";
    }

    private static string CanonicalVerb(string verb)
    {
        if (Keywords.Finding.Contains(verb))
        {
            return "Find";
        }

        return verb == "Remove" ? "Delete" : verb;
    }

    private void CheckReturnType(MethodName words)
    {
        var expected = _verb switch
        {
            "Count" when !Returns.IsWholeNumber => "int or long",
            "Exists"
                when Returns.Container != Container.One || Returns.Item!.SpecialType != SpecialType.System_Boolean =>
                "bool",
            "Delete"
                when !(
                    Returns.IsWholeNumber
                    || Returns.Container == Container.Nothing
                    || (
                        Returns.Container is Container.List or Container.One
                        && _item.Extends(_subject.Entity)
                        && _parameters.Page is null
                    )
                ) => $"nothing, int, long, or one or a list of {_subject.Entity.Name}",
            "Find"
                when _item is null
                    || (
                        !_item.Extends(_subject.Entity)
                        && Projection.Of(_item) is null
                        && Projection.OwnView(_item, _subject.Entity) is null
                    ) => $"{_subject.Entity.Name}, or a record of its members",
            _ => null,
        };
        if (expected is not null)
        {
            throw new MistakeException(
                Mistake.ReturnType,
                $"A {words.Verb} method returns {expected}, not {_method.ReturnType.Short()}."
            );
        }
    }

    /// <summary>Adds the steps of a query that is derived from the method's name.</summary>
    private void Derive(string name, MethodName words)
    {
        CheckReturnType(words);
        if (words.Top is not null && _verb is "Count" or "Exists")
        {
            throw new MistakeException(
                Mistake.KeywordDoesNotApply,
                "First and Top do not apply to a count or a test for existence. Remove them."
            );
        }

        var paths = new MemberPaths(Entity, _subject.Id);
        if (_verb == "Count" && words.IsDistinct && paths.Find(words.Subject).Count > 0)
        {
            throw new MistakeException(
                Mistake.MethodName,
                $"A derived count counts entities, so '{words.Subject}' would be ignored. Use a [Query] to count distinct values."
            );
        }

        Steps.Add($"QueryMethod.Derived<{Entity.Code()}>({name})");
        var reading = words.Read(paths, _parameters.Values.Count);
        Steps.AddRange(Conditions.Write(reading, _parameters.Values, _subject.Compilation));
        Warning = SwappedNames.OfParameters(reading, _parameters.Values);
        if (words.Top is int top)
        {
            Steps.Add($".Top({top})");
        }

        if (_verb == "Find" && !_item.Extends(_subject.Entity))
        {
            AddProjection(_item!, paths, words.IsDistinct);
        }
    }

    private void AddProjection(ITypeSymbol result, MemberPaths paths, bool isDistinct)
    {
        var step = Projection.OwnView(result, _subject.Entity) is { } view
            ? $".View({view})"
            : Projection.Of(result)!.ByPaths(paths, _subject.Compilation);
        Steps.Add(step);
        if (!isDistinct)
        {
            return;
        }

        if (step.StartsWith(".View", StringComparison.Ordinal))
        {
            throw new MistakeException(
                Mistake.KeywordDoesNotApply,
                "Distinct needs a record of plain values. A view has one result for each entity."
            );
        }

        Steps.Add(".Distinct()");
    }

    /// <summary>Adds the steps of a query that an attribute writes out or names.</summary>
    private void Declare(string name, AttributeData attribute, string text)
    {
        if (Returns.Container == Container.Keyset)
        {
            throw new MistakeException(
                Mistake.ReturnType,
                "A written query cannot be continued by a cursor. Return a Page or a Slice, or use a derived query."
            );
        }

        var isNamed = attribute.AttributeClass!.Name.StartsWith("Named", StringComparison.Ordinal);
        var isNative = attribute.NamedArguments.Any(argument => argument is { Key: "Native", Value.Value: true });
        var used = Regex
            .Matches(text, @"'[^']*'|""[^""]*""|--.*|/\*[\s\S]*?\*/|::|:([\p{L}_]\w*)")
            .Cast<Match>()
            .Select(match => match.Groups[1].Value)
            .Where(word => word.Length > 0)
            .ToList();
        var declared = _parameters.Values.ConvertAll(parameter => parameter.Name);
        if (!isNamed && used.Except(declared).FirstOrDefault() is { } unknown)
        {
            throw new MistakeException(
                Mistake.QueryParameter,
                $"The query uses :{unknown}, but the method has no such parameter.{Spelling.DidYouMean(unknown, declared)}"
            );
        }

        if (!isNamed && declared.Except(used).FirstOrDefault() is { } unused)
        {
            throw new MistakeException(
                Mistake.QueryParameter,
                $"The query does not use '{unused}'. Write :{unused} in it, or remove the parameter."
            );
        }

        Steps.Add(
            $"QueryMethod.{(isNamed ? "Named" : "Declared")}<{_subject.Entity.Code()}>({name}, {Types.Literal(text)}{(isNative ? ", native: true" : "")})"
        );
        Steps.AddRange(
            _parameters.Values.Select(value =>
                value.Type.Element() is { } element
                    ? $".Parameter<{element.Code()}>({Types.Literal(value.Name)}, isList: true)"
                    : $".Parameter<{value.Type.Code()}>({Types.Literal(value.Name)})"
            )
        );

        if (_item is not null)
        {
            // Only the mapping knows whether another class is an entity. If it is, the columns go unused.
            var projection = _item.Extends(_subject.Entity) ? null : Projection.Of(_item);
            Warning =
                isNamed || isNative || projection is null ? null : SwappedNames.OfRecord(text, projection.MemberNames);
            Steps.Add(projection?.ByNames() ?? $".Returns<{_item.Code()}>()");
        }
    }

    private void AddAttributes(bool returnsEntities)
    {
        var fetch = _method.Attribute("Fetch");
        var locking = _method.Attribute("Lock");
        if (!returnsEntities && (fetch ?? locking ?? (object?)_parameters.Plan) is not null)
        {
            throw new MistakeException(
                Mistake.ReturnType,
                "Only entities can have a fetch plan or a lock. Return entities, or remove it."
            );
        }

        var entity = _verb == "Delete" ? Entity : _item;
        if (_parameters.Plan is { } plan && !entity.Extends(plan.Type.Argument()))
        {
            throw new MistakeException(Mistake.ArgumentType, $"'{plan.Name}' must be a FetchPlan<{entity!.Name}>.");
        }

        if (fetch?.ConstructorArguments.FirstOrDefault() is { Kind: TypedConstantKind.Array, IsNull: false } list)
        {
            var paths = list
                .Values.Select(value => new MemberPaths(entity!, _subject.Id).Dotted(value.Value as string ?? ""))
                .ToList();
            if (paths.Find(path => path.Type.Element() is null && path.Type.IsSimple()) is { } plain)
            {
                throw new MistakeException(
                    Mistake.KeywordDoesNotApply,
                    $"{plain.Text} is neither a reference nor a collection, so it is always loaded. Remove it from [Fetch]."
                );
            }

            Steps.Add($".Fetch({string.Join(", ", paths.Select(path => Types.Literal(path.Text)))})");
        }

        if (locking?.ConstructorArguments.FirstOrDefault() is { Type: { } modes } mode)
        {
            var member = modes
                .GetMembers()
                .OfType<IFieldSymbol>()
                .FirstOrDefault(field => Equals(field.ConstantValue, mode.Value));
            Steps.Add($".Lock({modes.Code()}.{member?.Name ?? "Upgrade"})");
        }
    }
}
