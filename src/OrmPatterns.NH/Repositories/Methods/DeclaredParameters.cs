using System.Collections;
using NHibernate;
using NHibernate.Engine.Query;
using NHibernate.Type;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Repositories;

/// <summary>Binds a method's arguments to a written query, each with the type that its column has.</summary>
internal sealed class DeclaredParameters
{
    private readonly (string Name, IType Type, bool IsList)[] _parameters;
    private readonly string _noRows;

    /// <param name="entity">The repository's entity.</param>
    /// <param name="method">The method.</param>
    /// <param name="query">The parameters of its query.</param>
    /// <param name="typed">Those whose uses tell their types. Null for native SQL.</param>
    public DeclaredParameters(EntityModel entity, QueryMethod method, ParameterMetadata query, ParameterMetadata? typed)
    {
        var declaredNames = method.Parameters.ConvertAll(parameter => parameter.Name);
        var onlyInQuery = query.NamedParameterNames.Except(declaredNames);
        var onlyInMethod = declaredNames.Except(query.NamedParameterNames);
        if (onlyInQuery.Concat(onlyInMethod).FirstOrDefault() is { } unmatched)
        {
            throw new QueryException(
                $"'{unmatched}' is a parameter of only one of the query and the method. Give both the same parameters."
            );
        }

        _noRows = typed is null ? "where 1 = 0" : $"from {entity.Persister.EntityName} none_ where 1 = 0";
        _parameters =
        [
            .. method.Parameters.Select(parameter =>
                (
                    parameter.Name,
                    TypeOf(entity, parameter.Name, parameter.Type, ExpectedType(parameter.Name)),
                    parameter.IsList
                )
            ),
        ];

        IType? ExpectedType(string name)
        {
            if (query.GetNamedParameterExpectedType(name) is { } expected)
            {
                return expected;
            }

            var ofLaterUse =
                typed?.NamedParameterNames.Contains(name) == true ? typed.GetNamedParameterExpectedType(name) : null;
            return ofLaterUse is null ? null : TimeFunctions.Exact(ofLaterUse);
        }
    }

    /// <summary>Copies each list argument, so that a lazy sequence is enumerated only once.</summary>
    public object?[] Settle(object?[] arguments) =>
        [
            .. arguments.Select(
                (value, i) => _parameters[i].IsList ? (value as IEnumerable)?.Cast<object?>().ToList() ?? [] : value
            ),
        ];

    /// <summary>
    /// The query's text for these arguments. SQL has no empty list, so a subquery without rows takes its place. That is
    /// right after <c>not in</c> too.
    /// </summary>
    public string TextFor(string text, object?[] arguments) =>
        _parameters
            .Where((parameter, i) => parameter.IsList && arguments[i] is ICollection { Count: 0 })
            .Aggregate(text, (edited, list) => WithoutList(edited, list.Name));

    public void Bind(IQuery query, object?[] arguments)
    {
        foreach (var ((name, type, isList), value) in _parameters.Zip(arguments))
        {
            if (isList && value is ICollection { Count: > 0 } list)
            {
                query.SetParameterList(name, list, type);
            }
            else if (!isList || query.NamedParameters.Contains(name))
            {
                query.SetParameter(name, isList ? null : value, type);
            }
        }
    }

    private string WithoutList(string text, string name)
    {
        var tokens = SqlLexer.Split(text);
        for (var at = tokens.Count - 1; at >= 0; at--)
        {
            if (tokens[at].Kind != TokenKind.Parameter || tokens[at].Text != name)
            {
                continue;
            }

            // Beside other items, an empty list is left out.
            if (tokens[at - 1].Is(",") || tokens[at + 1].Is(","))
            {
                var first = tokens[at - 1].Is(",") ? at - 1 : at;
                text = text[..tokens[first].Start] + text[tokens[first + 1].End..];
                continue;
            }

            var isAlone = tokens[at - 1].Is("(") && tokens[at + 1].Is(")");
            var start = tokens[isAlone ? at - 1 : at].Start;
            var end = tokens[isAlone ? at + 1 : at].End;
            text = $"{text[..start]}(select :{name} {_noRows}){text[end..]}";
        }

        return text;
    }

    private static IType TypeOf(EntityModel entity, string name, Type declared, IType? expected)
    {
        if (expected is not null && expected.ReturnedClass.IsAssignableFrom(declared))
        {
            return expected;
        }

        if (EntityModel.Find(entity.Factory, declared) is { } referenced)
        {
            return NHibernateUtil.Entity(referenced.Persister.EntityName);
        }

        if (!declared.IsEnum && TypeFactory.GetDefaultTypeFor(declared) is { } basic)
        {
            return basic;
        }

        // An enum may be stored by name or by number. The maps know which, the repository's own entity first.
        var candidates = TypesIn([entity.Persister]);
        if (candidates.Count == 0)
        {
            candidates = TypesIn(entity.Factory.GetAllClassMetadata().Values);
        }

        if (candidates is not [var only])
        {
            throw new QueryException(
                $"The maps store {declared.Name} in no way or in several, so it is unknown how to send '{name}'. Pass it as the text or number that its column holds."
            );
        }

        return only;

        List<IType> TypesIn(IEnumerable<NHibernate.Metadata.IClassMetadata> entities) =>
            [
                .. entities
                    .SelectMany(other => other.PropertyTypes.Prepend(other.IdentifierType))
                    .SelectMany(WithParts)
                    .Where(type => type.ReturnedClass == declared)
                    .DistinctBy(type => type.GetType()),
            ];
    }

    private static IEnumerable<IType> WithParts(IType type) =>
        (type as ComponentType)?.Subtypes.SelectMany(WithParts).Prepend(type) ?? [type];
}
